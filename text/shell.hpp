#pragma once

#include <string>
#include <string_view>

namespace hoplax {

/// `word` as a shell reads it back.
inline std::string shell_word(std::string_view word) {
    std::string quoted = "'";
    for (const char c : word) {
        quoted += c == '\'' ? "'\\''" : std::string(1, c);
    }
    return quoted + "'";
}

}  // namespace hoplax
