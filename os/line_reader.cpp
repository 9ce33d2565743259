#include "os/line_reader.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "os/error.hpp"
#include "os/log.hpp"
#include "os/utf8.hpp"

namespace hoplax {
namespace {

/// Where the first CR or LF is, or the size of `text`.
std::size_t line_end(std::string_view text) {
    const std::size_t feed = std::min(text.find('\n'), text.size());
    return std::min(text.substr(0, feed).find('\r'), feed);
}

}  // namespace

LineReader::LineReader(InputFile file) : file_(std::move(file)) {
    const std::string_view start = file_.peek(4);
    if (start.starts_with("\xef\xbb\xbf")) {
        file_.skip(3);
    } else if (start.starts_with("\xff\xfe") || start.starts_with("\xfe\xff")) {
        encoding_ = start[0] == '\xff' ? Encoding::utf16_little : Encoding::utf16_big;
        file_.skip(2);
    } else if (start.size() >= 4 && (start[0] == 0) != (start[1] == 0) &&
               (start[0] == 0) == (start[2] == 0) && (start[1] == 0) == (start[3] == 0)) {
        encoding_ = start[1] == 0 ? Encoding::utf16_little : Encoding::utf16_big;
    }
}

std::optional<std::string_view> LineReader::next() {
    ++line_;
    const auto line = encoding_ == Encoding::bytes ? next_bytes() : next_utf16();
    line_ -= line ? 0 : 1;
    return line;
}

std::optional<std::string_view> LineReader::next_bytes() {
    // A short look first, so that a file with no LF is not searched to its end for each line.
    std::string_view rest = file_.peek(max_line + 2);
    std::size_t size = line_end(rest.substr(0, 256));
    if (size == 256) {
        size = line_end(rest.substr(0, max_line + 1));
    }
    if (rest.empty()) {
        return std::nullopt;
    }
    if (size > max_line) {
        refuse_long_line();
    }
    const std::string_view line = rest.substr(0, size);
    rest.remove_prefix(size);
    line_was_ended_ = !rest.empty();
    file_.skip(size + (rest.starts_with("\r\n") ? 2 : std::min<std::size_t>(rest.size(), 1)));
    if (is_utf8(line)) {
        return line;
    }
    if (!std::exchange(has_warned_, true)) {
        log::warning(
            "{} is not UTF-8, and is read as Windows-1252; if names look wrong, save it as UTF-8",
            file_.path());
    }
    converted_ = from_windows_1252(line);
    return converted_;
}

std::optional<char16_t> LineReader::peek_utf16() {
    const std::string_view bytes = file_.peek(2);
    if (bytes.size() < 2) {
        return std::nullopt;
    }
    char16_t unit = 0;
    std::memcpy(&unit, bytes.data(), sizeof unit);
    return encoding_ == Encoding::utf16_big ? __builtin_bswap16(unit) : unit;
}

std::optional<std::string_view> LineReader::next_utf16() {
    converted_.clear();
    while (const auto unit = peek_utf16()) {
        file_.skip(2);
        char32_t code = *unit;
        const char16_t following = peek_utf16().value_or(0);
        if (code == '\n' || code == '\r') {
            file_.skip(code == '\r' && following == '\n' ? 2 : 0);
            line_was_ended_ = true;
            return converted_;
        }
        if (code >> 10 == 0x36 && following >> 10 == 0x37) {  // a surrogate pair
            code = 0x1'0000 + ((code & 0x3ff) << 10 | (following & 0x3ffU));
            file_.skip(2);
        }
        append_utf8(converted_, code);
        if (converted_.size() > max_line) {
            refuse_long_line();
        }
    }
    if (converted_.empty()) {
        return std::nullopt;
    }
    line_was_ended_ = false;
    return converted_;
}

void LineReader::refuse_long_line() const {
    throw InputError("{}: the line is longer than {} bytes; is this a text file?", where(),
                     max_line);
}

std::string LineReader::where() const {
    return fmt::format("{}:{}", file_.path(), line_);
}

std::string_view trimmed(std::string_view text) {
    constexpr std::string_view no_break = "\xc2\xa0";
    const auto is_space = [](char c) { return c == ' ' || c == '\t'; };
    while (!text.empty() && (is_space(text.front()) || text.starts_with(no_break))) {
        text.remove_prefix(is_space(text.front()) ? 1 : no_break.size());
    }
    while (!text.empty() && (is_space(text.back()) || text.ends_with(no_break))) {
        text.remove_suffix(is_space(text.back()) ? 1 : no_break.size());
    }
    return text;
}

}  // namespace hoplax
