#pragma once

#include "control/event_loop.hpp"
#include "control/kernel/links.hpp"
#include "control/mirror/multicast_mirror.hpp"
#include "control/mirror/route_mirror.hpp"

namespace hoplax {

/// Feeds the mirrors from netlink. Where Linux's notifications are lost, or it changes routes
/// without a word, the tables are read anew.
class KernelWatch {
public:
    struct Hooks {
        /// Some interface has changed, come or gone.
        std::function<void()> links_changed;
        /// A twin has been switched off, however briefly, or may have been. Linux forgets its
        /// routes.
        std::function<void()> twin_was_off;
        /// All of them, whenever one has come or gone, or one on a twin has changed.
        std::function<void(const std::vector<kernel::Link>&)> links_listed;
        /// All of them, whenever one has come or gone.
        std::function<void(const std::vector<kernel::Address>&)> ipv6_addresses_listed;
    };

    KernelWatch(EventLoop& loop, RouteMirror& mirror, MulticastMirror& multicast, Hooks hooks);

    /// Takes in all that Linux has done so far.
    void catch_up();

    /// At first it leaves IPv6's routes out.
    void mirror_ipv6(bool wanted);

    /// How often it has read the tables anew.
    std::uint64_t dumps() const { return dumps_; }

private:
    Netlink::Notifications read_notifications();
    void take(const nlmsghdr& message);
    void take_link(const nlmsghdr& message);
    void apply_pending();
    void read_tables();
    void check_neighbours();

    RouteMirror& mirror_;
    MulticastMirror& multicast_;
    Hooks hooks_;
    Netlink notifications_;
    Netlink requests_;
    /// Whether each interface was last seen switched on, and with a carrier.
    std::map<int, std::pair<bool, bool>> link_states_;
    bool with_ipv6_ = false;
    bool twin_was_off_ = false;
    bool multicast_changed_ = false;
    bool links_changed_ = false;
    bool ipv6_addresses_changed_ = false;
    bool needs_dump_ = true;
    std::uint64_t dumps_ = 0;
    EventLoop::Watch notifications_watch_;
    EventLoop::Watch neighbour_timer_;
};

}  // namespace hoplax
