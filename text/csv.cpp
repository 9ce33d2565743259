#include "text/csv.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "os/line_reader.hpp"

namespace hoplax {
namespace {

bool needs_guard(std::string_view text) {
    const auto first = text.find_first_not_of("' ");
    return first != std::string_view::npos &&
           std::string_view("=+-@\t\r").find(text[first]) != std::string_view::npos;
}

}  // namespace

const std::vector<std::string_view>& FieldSplitter::split(std::string_view line, char separator) {
    fields_.clear();
    unquoted_.clear();
    ended_in_quotes_ = passed_over_text_ = false;
    unquoted_.reserve(line.size());  // so that the views into it stay valid
    for (std::string_view rest = separator == ' ' ? trimmed(line) : line;;) {
        while (rest.starts_with(' ') || (separator != '\t' && rest.starts_with('\t'))) {
            rest.remove_prefix(1);
        }
        const bool quoted = rest.starts_with('"');
        const std::string_view inner = quoted ? take_quoted(rest) : std::string_view();
        const std::size_t end = separator == ' ' ? rest.find_first_of(" \t") : rest.find(separator);
        fields_.push_back(quoted ? inner : trimmed(rest.substr(0, end)));
        passed_over_text_ |= quoted && !trimmed(rest.substr(0, end)).empty();
        if (end == std::string_view::npos) {
            return fields_;
        }
        rest.remove_prefix(end + 1);
    }
}

std::string_view FieldSplitter::take_quoted(std::string_view& rest) {
    const std::size_t start = unquoted_.size();
    std::size_t at = 1;
    for (; at < rest.size() && (rest[at] != '"' || rest.substr(at).starts_with("\"\"")); ++at) {
        unquoted_ += rest[at];
        at += rest[at] == '"' ? 1 : 0;
    }
    ended_in_quotes_ = at >= rest.size();
    rest.remove_prefix(std::min(at + 1, rest.size()));
    return std::string_view(unquoted_).substr(start);
}

bool has_unquoted(std::string_view line, char c) {
    bool quoted = false;
    return std::ranges::any_of(line, [&](char here) {
        quoted ^= here == '"';
        return here == c && !quoted;
    });
}

std::string csv_text(std::string_view text) {
    std::string field = needs_guard(text) ? "'" : "";
    for (const char c : text) {
        field.append(c == '"' ? 2 : 1, c);
    }
    const bool plain = text.find_first_of(",;\"\t\r\n") == std::string_view::npos &&
                       !text.starts_with('#') && trimmed(text) == text;
    return plain ? field : '"' + field + '"';
}

std::string csv_word(std::string_view text) {
    std::string word;
    for (const char& c : text) {
        const bool is_at_an_end = &c == &text.front() || &c == &text.back();
        const bool plain = c == ' ' ? !is_at_an_end
                                    : std::string_view(",;\"\t%").find(c) == std::string_view::npos;
        word += plain ? std::string(1, c) : fmt::format("%{:02x}", c);
    }
    return word;
}

std::string from_csv_word(std::string_view word) {
    std::string text;
    for (; !word.empty(); word.remove_prefix(1)) {
        char c = word.front();
        for (const char special : std::string_view(",;\"\t% ")) {
            if (c == '%' && word.starts_with(csv_word({&special, 1}))) {
                word.remove_prefix(2);
                c = special;
                break;
            }
        }
        text += c;
    }
    return text;
}

std::string_view without_guard(std::string_view field) {
    return field.starts_with('\'') && needs_guard(field) ? field.substr(1) : field;
}

}  // namespace hoplax
