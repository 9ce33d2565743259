#pragma once

#include <chrono>
#include <span>
#include <stdexcept>

/// Ctrl-C and its kin as a request to stop, so that a program can finish its files and clean up.
namespace hoplax::interrupt {

/// From now on SIGINT, SIGTERM and SIGHUP only make the request, and a closed pipe is an error of
/// the write.
void catch_signals();

bool requested();

/// Standard error cannot be written. Once signals are caught, a closed pipe makes the request too.
void note_lost_messages(bool is_closed_pipe);
bool has_lost_messages();

struct Interrupted : std::runtime_error {
    Interrupted() : std::runtime_error("interrupted") {}
};

void throw_if_requested();

/// Until one of `fds` is readable, the `timeout` has passed, or a stop is requested.
void wait(std::span<const int> fds, std::chrono::nanoseconds timeout);

}  // namespace hoplax::interrupt
