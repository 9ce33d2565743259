#pragma once

#include "control/event_loop.hpp"
#include "control/mirror/neighbour_mirror.hpp"

namespace hoplax {

/// Feeds the mirror of neighbours from netlink. It has a socket of its own, so that a new MAC waits
/// behind no routes, and a scan's many neighbours make no route's notification get lost.
class NeighbourWatch {
public:
    NeighbourWatch(EventLoop& loop, NeighbourMirror& mirror);

    /// Takes in all that Linux has done so far.
    void catch_up();
    void read_all();

private:
    Netlink::Notifications read_notifications();
    void look_up(const Adjacency& neighbour);
    void check_those_in_use();

    NeighbourMirror& mirror_;
    Netlink notifications_;
    Netlink requests_;
    EventLoop::Watch notifications_watch_;
    EventLoop::Watch timer_;
};

}  // namespace hoplax
