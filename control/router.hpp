#pragma once

#include <deque>

#include "control/mirror/kernel_watch.hpp"
#include "control/port_link.hpp"

namespace hoplax {

/// The forwarding plane, with Linux set up around it. Linux is left as it was found.
class Router {
public:
    /// Refuses a configuration that does not fit the machine before it touches any device.
    Router(EventLoop& loop, const Config& config);

    Dataplane& dataplane() { return dataplane_; }
    const std::deque<PortLink>& ports() const { return ports_; }

    /// With all that Linux has done so far.
    const RouteMirror& mirror();

private:
    using Underlays = std::vector<std::unique_ptr<kernel::Underlay>>;

    Underlays take_interfaces(const Config& config);
    std::vector<int> make_twins(const Config& config);
    void follow_links();
    void add_static_routes(const PortLink& port);
    bool drain_slow_path();
    void poll_slow_path();
    void keep_house();

    EventLoop& loop_;
    Idle idle_;
    std::vector<RouteConfig> static_routes_;
    Netlink netlink_;
    Underlays underlays_;
    Dataplane dataplane_;
    std::deque<PortLink> ports_;
    RouteMirror mirror_;
    KernelWatch kernel_watch_;
    EventLoop::Watch slow_path_watch_;
    EventLoop::Watch slow_path_timer_;
    EventLoop::Watch house_timer_;
};

}  // namespace hoplax
