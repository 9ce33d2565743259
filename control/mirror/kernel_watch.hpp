#pragma once

#include "control/event_loop.hpp"
#include "control/kernel/links.hpp"
#include "control/mirror/route_mirror.hpp"

namespace hoplax {

/// Feeds a RouteMirror from netlink. Where Linux's news is lost, or it changes routes without a
/// word, the tables are read anew.
class KernelWatch {
public:
    /// `on_link_change` is called when some interface has changed, come or gone.
    KernelWatch(EventLoop& loop, RouteMirror& mirror, std::function<void()> on_link_change);

    /// Takes in all that Linux has done so far.
    void catch_up();

private:
    Netlink::News read_news();
    void take(const nlmsghdr& message);
    void take_link(const nlmsghdr& message);
    void settle();
    void read_tables();
    void check_neighbours();

    EventLoop& loop_;
    RouteMirror& mirror_;
    std::function<void()> on_link_change_;
    Netlink news_;
    Netlink requests_;
    /// Whether each interface was last seen switched on, and with a carrier.
    std::map<int, std::pair<bool, bool>> link_states_;
    bool links_changed_ = false;

    bool out_of_step_ = true;

    EventLoop::Watch news_watch_;
    EventLoop::Watch neighbour_timer_;
};

}  // namespace hoplax
