#pragma once

#include <nlohmann/json_fwd.hpp>

#include <future>
#include <list>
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

    /// Gets the filter, or else what is wrong with it.
    using Compiled = std::function<void(std::future<Filter>)>;

    /// On a thread of its own, since libpcap looks up the names in a filter, and a name server may
    /// be silent. `done` is called at once, or later from the loop.
    void compile(const std::string& filter, Compiled done);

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
    void collect_filters();

    EventLoop& loop_;
    Dataplane& dataplane_;
    std::map<std::uint64_t, Running> captures_;
    std::uint64_t started_ = 0;
    std::list<std::pair<std::future<Filter>, Compiled>> compiling_;
    EventLoop::Watch collector_;
};

}  // namespace hoplax
