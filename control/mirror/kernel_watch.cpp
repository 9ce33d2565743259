#include "control/mirror/kernel_watch.hpp"

#include <linux/netlink.h>
#include <linux/rtnetlink.h>

#include <utility>

#include "control/kernel/attributes.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

RoutePlace place_of(const nlmsghdr& message) {
    if ((message.nlmsg_flags & NLM_F_REPLACE) != 0) {
        return RoutePlace::replace;
    }
    return (message.nlmsg_flags & NLM_F_APPEND) != 0 ? RoutePlace::last : RoutePlace::first;
}

}  // namespace

KernelWatch::KernelWatch(EventLoop& loop, RouteMirror& mirror, MulticastMirror& multicast,
                         Hooks hooks)
    : mirror_(mirror), multicast_(multicast), hooks_(std::move(hooks)) {
    notifications_.listen_to(
        std::to_array<int>({RTNLGRP_LINK, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
                            RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV4_MROUTE,
                            RTNLGRP_IPV6_MROUTE, RTNLGRP_NEIGH, RTNLGRP_NEXTHOP}));
    notifications_watch_ = loop.on_readable(notifications_.fd(), [this] {
        read_notifications();
        apply_pending();
    });
    neighbour_timer_ = loop.every(250ms, [this] { check_neighbours(); });
}

void KernelWatch::catch_up() {
    // Bounded, since a routing daemon may never stop.
    for (int round = 0; round < 1000 && read_notifications() == Netlink::Notifications::more;
         ++round) {
    }
    apply_pending();
}

void KernelWatch::mirror_ipv6(bool wanted) {
    if (std::exchange(with_ipv6_, wanted) != wanted) {
        needs_dump_ = true;
        apply_pending();
    }
}

Netlink::Notifications KernelWatch::read_notifications() {
    const auto notifications =
        notifications_.read_notifications([this](const nlmsghdr& message) { take(message); });
    if (notifications == Netlink::Notifications::lost) {
        needs_dump_ = twin_was_off_ = true;
    }
    return notifications;
}

void KernelWatch::take(const nlmsghdr& message) {
    switch (message.nlmsg_type) {
        case RTM_NEWROUTE:
        case RTM_DELROUTE:
            multicast_changed_ |= kernel::is_about_multicast_routes(message);
            if (auto route = kernel::parse_route(message);
                route && (with_ipv6_ || !route->to.address.is_ipv6())) {
                message.nlmsg_type == RTM_NEWROUTE
                    ? mirror_.add(std::move(*route), place_of(message))
                    : mirror_.remove(*route);
            }
            break;
        case RTM_NEWNEIGH:
        case RTM_DELNEIGH:
            if (const auto neighbour = kernel::parse_neighbour(message)) {
                message.nlmsg_type == RTM_NEWNEIGH ? mirror_.neighbours().update(*neighbour)
                                                   : mirror_.neighbours().remove(*neighbour);
            }
            break;
        case RTM_NEWLINK:
        case RTM_DELLINK:
            take_link(message);
            break;
        case RTM_NEWNEXTHOP:
            needs_dump_ |= !mirror_.update(kernel::parse_next_hop_object(message));
            break;
        case RTM_DELNEXTHOP:
            mirror_.remove(kernel::parse_next_hop_object(message));
            break;
        case RTM_NEWADDR:
        case RTM_DELADDR:
            if (header_of<ifaddrmsg>(message).ifa_family == AF_INET6) {
                ipv6_addresses_changed_ = true;
            } else {
                needs_dump_ = true;  // it can end or revive routes without a word
            }
            break;
        default:
            break;
    }
}

void KernelWatch::take_link(const nlmsghdr& message) {
    const kernel::Link link = kernel::parse_link(message);
    const std::pair state(link.enabled, link.carrier);
    const auto [known, is_new] = link_states_.try_emplace(link.index, state);
    // A twin's paths die and revive a moment after its carrier changes, with a notification that
    // looks the same.
    const bool is_twin = mirror_.links().interface_with(link.index).has_value();
    needs_dump_ |= is_twin;
    twin_was_off_ |= is_twin && !(link.enabled && known->second.first);
    needs_dump_ |= is_new || std::exchange(known->second, state) != state;
    if (message.nlmsg_type == RTM_DELLINK) {
        link_states_.erase(known);
        needs_dump_ = true;
    }
    links_changed_ = true;
}

void KernelWatch::apply_pending() {
    if (std::exchange(needs_dump_, false)) {
        read_tables();
    }
    if (std::exchange(links_changed_, false)) {
        hooks_.links_changed();
    }
    if (std::exchange(multicast_changed_, false)) {
        multicast_.replace_kernel_routes(kernel::list_multicast_routes(requests_));
    }
    if (std::exchange(twin_was_off_, false)) {
        hooks_.twin_was_off();
    }
    if (std::exchange(ipv6_addresses_changed_, false)) {
        hooks_.ipv6_addresses_listed(kernel::list_addresses(requests_, Family::ipv6));
    }
}

void KernelWatch::read_tables() {
    const auto note_switches = [this](const nlmsghdr& message) {
        if (message.nlmsg_type == RTM_NEWLINK) {
            const kernel::Link link = kernel::parse_link(message);
            twin_was_off_ |= !link.enabled && mirror_.links().interface_with(link.index);
        }
    };
    // All that waits is older than the dump, and has gaps.
    for (int round = 0; round < 1000 && notifications_.read_notifications(note_switches) !=
                                            Netlink::Notifications::none_left;
         ++round) {
    }

    ++dumps_;
    const std::vector<kernel::Link> links = kernel::settled_links(requests_);
    link_states_.clear();
    for (const kernel::Link& link : links) {
        link_states_[link.index] = {link.enabled, link.carrier};
    }
    hooks_.links_listed(links);
    mirror_.links().replace(links);
    mirror_.neighbours().replace(kernel::list_neighbours(requests_));
    mirror_.replace_objects(kernel::list_next_hop_objects(requests_));
    mirror_.replace_routes([&](const auto& begin, const auto& take) {
        kernel::for_each_route(requests_, with_ipv6_, begin, take);
    });
    links_changed_ = ipv6_addresses_changed_ = multicast_changed_ = true;
}

/// Linux sees none of the forwarded traffic, so left alone it would never check a neighbour again.
/// Nor would it look for one of a route's gateways while its own hash picks another.
void KernelWatch::check_neighbours() {
    for (const Adjacency& doubtful : mirror_.neighbours().take_doubtful_in_use()) {
        kernel::note_use(requests_, doubtful.link, doubtful.address);
    }
}

}  // namespace hoplax
