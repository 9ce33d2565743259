#pragma once

#include <regex.h>

#include <stdexcept>
#include <string>
#include <string_view>

namespace hoplax {

/// An extended regular expression, by the C library. std::regex would add seconds to each file's
/// compile time.
class Pattern {
public:
    explicit Pattern(const char* expression) {
        if (regcomp(&compiled_, expression, REG_EXTENDED | REG_NOSUB) != 0) {
            throw std::invalid_argument(expression);
        }
    }
    Pattern(const Pattern&) = delete;
    Pattern& operator=(const Pattern&) = delete;
    ~Pattern() { regfree(&compiled_); }

    bool is_in(std::string_view text) const {
        // With a zero at its end all the same, which the sanitizers' regexec looks for.
        const std::string ended(text);
        regmatch_t range{0, static_cast<regoff_t>(text.size())};
        return regexec(&compiled_, ended.c_str(), 1, &range, REG_STARTEND) == 0;
    }

private:
    regex_t compiled_{};
};

}  // namespace hoplax
