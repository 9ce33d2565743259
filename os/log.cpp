#include "os/log.hpp"

#include <algorithm>
#include <bit>
#include <cerrno>
#include <cstdio>

#include "os/interrupt.hpp"

namespace hoplax::log {

namespace {

/// The length of the UTF-8 character that `text` starts with. Zero if it starts with none.
std::size_t character_size(std::string_view text) {
    const auto ones =
        static_cast<std::size_t>(std::countl_one(static_cast<unsigned char>(text[0])));
    const auto follows = [](char c) { return (c & 0xc0) == 0x80; };
    const bool is_whole = ones >= 2 && ones <= std::min<std::size_t>(4, text.size()) &&
                          std::ranges::all_of(text.substr(1, ones - 1), follows);
    return ones == 0 ? 1 : (is_whole ? ones : 0);
}

char32_t code_of(std::string_view character) {
    char32_t code = character[0] & (character.size() == 1 ? 0x7f : 0x7f >> character.size());
    for (const char c : character.substr(1)) {
        code = code << 6 | (c & 0x3f);
    }
    return code;
}

/// Controls, and what changes the direction of text or breaks its line.
bool steers(char32_t code) {
    return (code < 0x20 && code != '\n') || (code >= 0x7f && code < 0xa0) || code == 0x61c ||
           code == 0x200e || code == 0x200f || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

std::string spelled_out(std::string_view text, std::uint32_t least_as_unicode) {
    std::string result;
    for (std::size_t size = 0; !text.empty(); text.remove_prefix(std::max<std::size_t>(size, 1))) {
        size = character_size(text);
        const std::uint32_t code =
            size == 0 ? static_cast<unsigned char>(text[0]) : code_of(text.substr(0, size));
        if (size != 0 && !steers(code)) {
            result += text.substr(0, size);
        } else if (size != 0 && code >= least_as_unicode) {
            result += fmt::format("\\u{:04x}", code);
        } else {
            result += fmt::format("\\x{:02x}", code);
        }
    }
    return result;
}

}  // namespace

std::string printable(std::string_view text) {
    return spelled_out(text, 0x80);
}

std::string printable_json(std::string_view json) {
    return spelled_out(json, 0);
}

void write(std::string_view level, std::string_view text) {
    // One call, so that the lines of several threads do not mix.
    const auto line =
        fmt::format("{}: {}{}\n", program_invocation_short_name, level, printable(text));
    // A run may outlast the terminal that it was started from, which gives other errors.
    if (std::fputs(line.c_str(), stderr) == EOF &&
        (errno == EPIPE || errno == ENOSPC || errno == EDQUOT)) {
        interrupt::note_lost_messages(errno == EPIPE);
    }
}

}  // namespace hoplax::log
