#pragma once

#include <nlohmann/json_fwd.hpp>

#include <map>

#include "control/event_loop.hpp"
#include "dataplane/runtime/dataplane.hpp"
#include "dataplane/wire/filter.hpp"

namespace hoplax {

/// The captures that clients have under way, at most one on each port. One that its client has
/// stopped reading ends by itself.
class Captures {
public:
    static constexpr std::chrono::seconds patience{5};

    Captures(EventLoop& loop, Dataplane& dataplane) : loop_(loop), dataplane_(dataplane) {}

    /// Returns the number by which the client names it.
    std::uint64_t start(PortIndex port, const Filter& filter, Capture::Wanted wanted);

    /// The frames since the last call. With `stop`, they are the last.
    nlohmann::ordered_json read(std::uint64_t number, bool stop);

private:
    struct Running {
        PortIndex port;
        EventLoop::Watch expiry;
    };

    void keep_alive(std::uint64_t number);

    EventLoop& loop_;
    Dataplane& dataplane_;
    std::map<std::uint64_t, Running> captures_;
    std::uint64_t started_ = 0;
};

}  // namespace hoplax
