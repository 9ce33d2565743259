#pragma once

#include "control/mirror/link_states.hpp"
#include "control/mirror/multicast_mirror.hpp"
#include "control/mirror/neighbour_watch.hpp"
#include "control/mirror/route_mirror.hpp"
#include "control/mirror/route_reader.hpp"

namespace hoplax {

/// Feeds the mirrors from netlink's notifications. Where those are lost, or Linux changes routes
/// without a word, it has the routes read again.
class KernelWatch {
public:
    struct Hooks {
        /// Some interface has changed, come or gone.
        std::function<void()> links_changed;
        /// A twin has been switched off, however briefly, or may have been. Linux forgets its
        /// routes.
        std::function<void()> twin_was_off;
        /// All of them, whenever one has changed, come or gone.
        std::function<void(const std::vector<kernel::Link>&)> links_listed;
        /// All of them, whenever one has come or gone.
        std::function<void(const std::vector<kernel::Address>&)> ipv6_addresses_listed;
    };

    KernelWatch(EventLoop& loop, RouteMirror& mirror, MulticastMirror& multicast, Hooks hooks);

    /// Takes in the notifications that wait, for up to some milliseconds.
    void catch_up();
    /// Calls `then` when the routes that those have left in doubt have been read too.
    void when_routes_are_read(std::function<void()> then);
    /// For the start, before the loop runs.
    void read_routes() { reader_.read_for_the_first_time(); }

    /// At first it leaves IPv6's routes out. Returns whether it has them.
    bool mirror_ipv6(bool wanted);

    /// No route is in doubt.
    bool is_up_to_date() const { return reader_.is_done(); }
    std::uint64_t dumps() const { return reader_.dumps(); }

private:
    /// What is yet to be done for the notifications that have been taken.
    struct Pending {
        bool links = false;
        bool twin_was_off = false;
        bool ipv6_addresses = false;
        bool objects = false;
        bool rules = false;
        bool multicast = false;
        bool neighbours = false;
    };

    /// Returns whether it has left none waiting.
    bool read_notifications();
    void take(const nlmsghdr& message);
    void take_route(const nlmsghdr& message);
    void take_link(const nlmsghdr& message);
    void take_settings(const nlmsghdr& message);
    void take_object(kernel::NextHopObject object, bool is_deleted);
    void follow_macvlans();
    void read_objects();
    void read_all();
    void do_pending();

    RouteMirror& mirror_;
    Rib& rib_;
    MulticastMirror& multicast_;
    Hooks hooks_;
    Netlink notifications_;
    Netlink requests_;
    LinkStates states_;
    NeighbourWatch neighbours_;
    RouteReader reader_;
    /// They were listed while older notifications waited, so they may not be what those found.
    bool objects_are_ahead_ = false;
    Pending pending_;
    EventLoop::Watch notifications_watch_;
};

}  // namespace hoplax
