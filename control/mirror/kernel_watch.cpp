#include "control/mirror/kernel_watch.hpp"

#include <linux/netconf.h>
#include <linux/netlink.h>
#include <linux/rtnetlink.h>
#include <poll.h>

#include <ranges>
#include <utility>

#include "control/kernel/attributes.hpp"
#include "control/kernel/forwarding_rules.hpp"

namespace hoplax {
namespace {

RoutePlace place_of(const nlmsghdr& message) {
    if ((message.nlmsg_flags & NLM_F_REPLACE) != 0) {
        return RoutePlace::replace;
    }
    return (message.nlmsg_flags & NLM_F_APPEND) != 0 ? RoutePlace::last : RoutePlace::first;
}

}  // namespace

KernelWatch::KernelWatch(EventLoop& loop, RouteMirror& mirror, MulticastMirror& multicast,
                         Hooks hooks)
    : mirror_(mirror),
      rib_(mirror.rib()),
      multicast_(multicast),
      hooks_(std::move(hooks)),
      neighbours_(loop, mirror.neighbours()),
      reader_(loop, rib_, [this] { return read_notifications(); }) {
    notifications_.listen_to(std::to_array<int>(
        {RTNLGRP_LINK, RTNLGRP_NEXTHOP, RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
         RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE, RTNLGRP_IPV4_MROUTE, RTNLGRP_IPV6_MROUTE,
         RTNLGRP_IPV4_RULE, RTNLGRP_IPV6_RULE, RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF}));
    notifications_watch_ = loop.on_readable(notifications_.fd(), [this] { read_notifications(); });
    read_all();
}

void KernelWatch::catch_up() {
    for (int round = 0; round < 16 && !read_notifications(); ++round) {
    }
    neighbours_.catch_up();
}

void KernelWatch::when_routes_are_read(std::function<void()> then) {
    catch_up();
    reader_.when_read(std::move(then));
}

bool KernelWatch::mirror_ipv6(bool wanted) {
    reader_.read_ipv6(wanted);
    return wanted && reader_.knows(Family::ipv6);
}

bool KernelWatch::read_notifications() {
    const auto result =
        notifications_.read_notifications([this](const nlmsghdr& message) { take(message); });
    if (result == Netlink::Notifications::lost) {
        notifications_.discard_notifications();
        read_all();
        pending_.twin_was_off = true;
    }
    objects_are_ahead_ &= result != Netlink::Notifications::none_left;
    do_pending();
    return result == Netlink::Notifications::none_left;
}

void KernelWatch::take(const nlmsghdr& message) {
    reader_.note_notification();
    switch (const int type = message.nlmsg_type) {
        case RTM_NEWROUTE:
        case RTM_DELROUTE:
            take_route(message);
            break;
        case RTM_NEWLINK:
        case RTM_DELLINK:
            take_link(message);
            break;
        case RTM_NEWNEXTHOP:
        case RTM_DELNEXTHOP:
            take_object(kernel::parse_next_hop_object(message), type == RTM_DELNEXTHOP);
            break;
        case RTM_NEWADDR:
        case RTM_DELADDR:
            if (const auto address = kernel::parse_address(message)) {
                reader_.read_again(states_.update(*address, type == RTM_DELADDR));
                pending_.ipv6_addresses |= address->prefix.address.is_ipv6();
            }
            break;
        case RTM_NEWRULE:
        case RTM_DELRULE:
            pending_.rules = true;
            break;
        case RTM_NEWNETCONF:
            take_settings(message);
            break;
        default:
            break;
    }
}

void KernelWatch::take_route(const nlmsghdr& message) {
    pending_.multicast |= kernel::is_about_multicast_routes(message);
    auto route = kernel::parse_route(message);
    if (!route || (route->to.address.is_ipv6() && !reader_.reads_ipv6())) {
        return;
    }
    reader_.note_change(*route);
    const kernel::RouteKey key = route->key();
    if (!(message.nlmsg_type == RTM_NEWROUTE ? rib_.add(std::move(*route), place_of(message))
                                             : rib_.remove(*route))) {
        reader_.read_again(key);
    }
}

void KernelWatch::take_link(const nlmsghdr& message) {
    if (header_of<ifinfomsg>(message).ifi_family != AF_UNSPEC) {
        return;  // such as a bridge's, which says that a port is deleted when it only leaves
    }
    const kernel::Link link = kernel::parse_link(message);
    const auto former = states_.links().find(link.index);
    const bool was_enabled = former != states_.links().end() && former->second.enabled;
    if (states_.update(link, message.nlmsg_type == RTM_DELLINK) == LinkStates::Change::none) {
        // Paths revive a moment after the carrier, with a notification that may look like the last.
        reader_.read_again(LinkStates::on_link(link.index, Dependency::Kind::dead_link));
    } else {
        reader_.read_again(LinkStates::on_link(link.index));
        // Linux deletes the objects on a link that falls, with their routes.
        const Dependencies objects =
            objects_are_ahead_ ? rib_.dependents().objects()
                               : rib_.objects().dependencies_on(rib_.objects().on_link(link.index));
        reader_.read_again(objects);
        pending_.objects |= objects_are_ahead_ || !objects.empty();
    }
    const auto is_ours = [this](int index) {
        return mirror_.links().interface_with(index).has_value();
    };
    if (is_ours(link.index) || is_ours(link.parent)) {
        pending_.twin_was_off |= is_ours(link.index) && !(link.enabled && was_enabled);
        follow_macvlans();
    }
    pending_.links = true;
}

void KernelWatch::take_settings(const nlmsghdr& message) {
    const auto attributes = Attributes::after<netconfmsg>(message);
    const auto link = attributes.number<int>(NETCONFA_IFINDEX);
    if (!attributes.has(NETCONFA_IGNORE_ROUTES_WITH_LINKDOWN)) {
        return;
    }
    if (link == NETCONFA_IFINDEX_ALL) {
        std::ranges::for_each(families, [this](Family family) { reader_.read_all(family); });
    } else {
        reader_.read_again(LinkStates::on_link(link));
    }
}

void KernelWatch::take_object(kernel::NextHopObject object, bool is_deleted) {
    NextHopObjects& objects = rib_.objects();
    const std::uint32_t id = object.id;
    const kernel::NextHopObject* former = objects.find(id);
    if (!is_deleted && !objects_are_ahead_ && (former == nullptr || *former == object)) {
        objects.set(std::move(object));
        return;
    }
    // Linux reports any route to a blackhole object as a blackhole route, whatever it was made as.
    const bool was_blackhole = objects.is_blackhole(id);
    is_deleted ? objects.erase(id) : objects.set(std::move(object));
    const Dependencies dependencies = objects.dependencies_on({id});
    for (const Family family : families) {
        if (const auto keys = rib_.dependents().of(dependencies, family)) {
            std::ranges::for_each(*keys, [this](const auto& key) { rib_.refresh(key); });
        } else {
            reader_.read_all(family);
        }
    }
    if (is_deleted || objects_are_ahead_ || was_blackhole != objects.is_blackhole(id)) {
        reader_.read_again(dependencies);
    }
}

void KernelWatch::follow_macvlans() {
    for (const int macvlan : mirror_.links().replace(states_.links())) {
        reader_.read_again(LinkStates::on_link(macvlan));
        reader_.read_again(rib_.objects().dependencies_on(rib_.objects().on_link(macvlan)));
        pending_.neighbours = pending_.multicast = true;
    }
}

void KernelWatch::read_objects() {
    objects_are_ahead_ = false;
    auto gone = rib_.objects().all();
    for (kernel::NextHopObject& object : kernel::list_next_hop_objects(requests_)) {
        gone.erase(object.id);
        take_object(std::move(object), false);
    }
    for (auto& [id, object] : gone) {
        take_object(std::move(object), true);
    }
    pollfd waiting{notifications_.fd(), POLLIN, 0};
    objects_are_ahead_ = poll(&waiting, 1, 0) != 0;
}

void KernelWatch::read_all() {
    states_.read(requests_);
    follow_macvlans();
    std::ranges::for_each(families, [this](Family family) { reader_.read_all(family); });
    pending_ = {.links = true,
                .ipv6_addresses = true,
                .objects = true,
                .rules = true,
                .multicast = true,
                .neighbours = true};
}

void KernelWatch::do_pending() {
    const Pending pending = std::exchange(pending_, {});
    if (pending.objects) {
        kernel::settle(requests_);
        read_objects();
    }
    if (pending.neighbours) {
        neighbours_.read_all();
    }
    for (const Family family : families) {
        if (pending.rules) {
            rib_.consult_default_table(family, kernel::consults_default_table(requests_, family));
        }
    }
    if (pending.links) {
        const auto links = std::views::values(states_.links());
        hooks_.links_listed({links.begin(), links.end()});
        hooks_.links_changed();
    }
    if (pending.multicast) {
        multicast_.replace_kernel_routes(kernel::list_multicast_routes(requests_));
    }
    if (pending.twin_was_off) {
        hooks_.twin_was_off();
    }
    if (pending.ipv6_addresses) {
        hooks_.ipv6_addresses_listed(states_.addresses(Family::ipv6));
    }
}

}  // namespace hoplax
