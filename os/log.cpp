#include "os/log.hpp"

#include <cerrno>
#include <cstdio>

namespace hoplax::log {

std::string printable(std::string_view text) {
    std::string result;
    for (const char c : text) {
        const auto byte = static_cast<unsigned char>(c);
        if ((byte < 0x20 && c != '\n') || byte == 0x7f) {
            result += fmt::format("\\x{:02x}", byte);
        } else {
            result += c;
        }
    }
    return result;
}

void write(std::string_view level, std::string_view text) {
    // One call, so that the lines of several threads do not mix.
    const auto line =
        fmt::format("{}: {}{}\n", program_invocation_short_name, level, printable(text));
    std::fputs(line.c_str(), stderr);
}

}  // namespace hoplax::log
