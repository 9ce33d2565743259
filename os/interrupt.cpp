#include "os/interrupt.hpp"

#include <poll.h>

#include <atomic>
#include <csignal>
#include <vector>

#include "os/event.hpp"
#include "os/timespec.hpp"

namespace hoplax::interrupt {
namespace {

std::atomic<bool> stop_requested = false;
std::atomic<bool> catches_signals = false;
std::atomic<bool> messages_are_lost = false;

/// Stays readable once raised, so that it wakes every thread.
const Event& stop_event() {
    static const Event event;
    return event;
}

void on_signal(int /*signal*/) {
    stop_requested = true;
    stop_event().raise();
}

}  // namespace

void catch_signals() {
    stop_event();
    catches_signals = true;
    std::signal(SIGPIPE, [](int /*signal*/) {});  // SIG_IGN would pass to child processes
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
        if (std::signal(signal, on_signal) == SIG_IGN && signal == SIGHUP) {
            std::signal(signal, SIG_IGN);  // under nohup
        }
    }
}

bool requested() {
    return stop_requested;
}

void note_lost_messages(bool is_closed_pipe) {
    if (!catches_signals) {
        return;
    }
    messages_are_lost = true;
    if (is_closed_pipe) {
        on_signal(SIGPIPE);
    }
}

bool has_lost_messages() {
    return messages_are_lost;
}

void throw_if_requested() {
    if (requested()) {
        throw Interrupted();
    }
}

void wait(std::span<const int> fds, std::chrono::nanoseconds timeout) {
    thread_local std::vector<pollfd> watched;
    watched.assign(1, {stop_event().fd(), POLLIN, 0});
    for (const int fd : fds) {
        watched.push_back({fd, POLLIN, 0});
    }
    const timespec time = to_timespec(timeout);
    ppoll(watched.data(), watched.size(), &time, nullptr);
}

}  // namespace hoplax::interrupt
