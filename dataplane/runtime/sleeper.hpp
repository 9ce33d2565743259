#pragma once

#include <poll.h>

#include <chrono>
#include <vector>

#include "os/event.hpp"

namespace hoplax {

/// Lets an idle worker sleep on its devices' sockets.
class Sleeper {
public:
    /// So that sleeping on so many sockets allocates nothing.
    void reserve(std::size_t sockets) { wakers_.reserve(sockets + 1); }

    /// For the next sleep.
    void wake_on(int socket) { wakers_.push_back({socket, POLLIN, 0}); }

    /// Ends early once a socket is readable, or the `alarm` is raised. It clears the alarm.
    void sleep(std::chrono::nanoseconds time, const Event& alarm);

private:
    std::vector<pollfd> wakers_;
};

}  // namespace hoplax
