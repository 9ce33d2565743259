#pragma once

#include <chrono>
#include <csignal>
#include <optional>
#include <string>
#include <vector>

#include "os/net_namespace.hpp"

namespace hoplax {

/// A child process, with its output kept in memory. It ends with this object, or with the thread
/// that started it. Ctrl-C does not reach it, so its parent decides the order of stopping.
class Process {
public:
    using Words = std::vector<std::string>;

    /// `place` may be null. `input` is all that the child can read. It gets `orphan_signal` if its
    /// parent ends first.
    explicit Process(const Words& command, const NetNamespace* place = nullptr,
                     std::string_view input = {}, int orphan_signal = SIGTERM);
    Process(const Process&) = delete;
    Process& operator=(const Process&) = delete;
    ~Process() { stop(); }

    /// The exit status, or 128 plus the signal that ended it. None if it still runs after
    /// `patience`.
    std::optional<int> wait(std::chrono::nanoseconds patience = {});

    /// Sends `signal`, and SIGKILL if that is not enough. Returns the exit status.
    int stop(int signal = SIGTERM);

    /// What it has written so far.
    std::string output() const;
    std::string errors() const;

    int pid() const { return pid_; }

private:
    Descriptor output_;
    Descriptor errors_;
    int pid_ = 0;
    std::optional<int> status_;
};

/// Runs a command to its end, and returns its output. Throws its errors if it fails.
std::string run_command(const Process::Words& command, const NetNamespace* place = nullptr,
                        std::string_view input = {});

/// A program that was installed or built along with this one, or else the bare name.
std::string sibling_program(const std::string& name);

}  // namespace hoplax
