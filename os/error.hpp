#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <functional>
#include <stdexcept>
#include <system_error>

namespace hoplax {

/// A wrong call or bad input, which the user can mend. Programs exit with 2.
class InputError : public std::runtime_error {
public:
    template <class... Args>
    explicit InputError(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

/// Anything else that stops the work. Programs exit with 1.
class Failure : public std::runtime_error {
public:
    template <class... Args>
    explicit Failure(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error(fmt::format(format, std::forward<Args>(args)...)) {}
};

/// The system's words for an `errno` value.
inline std::string error_text(int code = errno) {
    return std::generic_category().message(code);
}

/// Passes on a system call's result, or throws `errno` with the words "cannot <action>".
template <class Result, class... Args>
Result check(Result result, fmt::format_string<Args...> action, Args&&... args) {
    if (result < 0) {
        const int code = errno;
        throw std::system_error(code, std::generic_category(),
                                "cannot " + fmt::format(action, std::forward<Args>(args)...));
    }
    return result;
}

/// Throws if anything that was printed could not be written. A loop that prints must call it.
void flush_standard_output();

/// Runs a program's body, prints what it throws, and returns the exit status.
int exit_status_of(const std::function<void()>& body);

}  // namespace hoplax
