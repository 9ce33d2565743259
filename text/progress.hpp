#pragma once

#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <string>

#include "os/log.hpp"

namespace hoplax {

/// Tells on standard error how far long work has come: in one line that is rewritten on a
/// terminal, and elsewhere in a line every few seconds.
class Progress {
public:
    explicit Progress(std::string name) : name_(std::move(name)) {}
    Progress(const Progress&) = delete;
    Progress& operator=(const Progress&) = delete;

    ~Progress() {
        if (on_terminal_) {
            std::fputs("\r\033[K", stderr);
        }
    }

    void show(std::string_view state) {
        using namespace std::chrono_literals;
        const auto now = std::chrono::steady_clock::now();
        if (now - shown_ < (on_terminal_ ? 200ms : 5s)) {
            return;
        }
        shown_ = now;
        if (on_terminal_) {
            fmt::print(stderr, "\r{}: {}\033[K", log::printable(name_), state);
        } else {
            log::info("{}: {}", name_, state);
        }
    }

private:
    std::string name_;
    bool on_terminal_ = isatty(STDERR_FILENO) != 0;
    std::chrono::steady_clock::time_point shown_ = std::chrono::steady_clock::now();
};

}  // namespace hoplax
