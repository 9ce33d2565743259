#include "control/mirror/neighbour_watch.hpp"

#include <linux/netlink.h>
#include <linux/rtnetlink.h>

#include <set>

namespace hoplax {

using namespace std::chrono_literals;

NeighbourWatch::NeighbourWatch(EventLoop& loop, NeighbourMirror& mirror) : mirror_(mirror) {
    notifications_.listen_to(std::to_array<int>({RTNLGRP_NEIGH}));
    notifications_watch_ = loop.on_readable(notifications_.fd(), [this] { read_notifications(); });
    timer_ = loop.every(250ms, [this] { check_those_in_use(); });
}

void NeighbourWatch::catch_up() {
    for (int round = 0; round < 16 && read_notifications() == Netlink::Notifications::more;
         ++round) {
    }
}

Netlink::Notifications NeighbourWatch::read_notifications() {
    const auto result = notifications_.read_notifications([this](const nlmsghdr& message) {
        if (const auto neighbour = kernel::parse_neighbour(message)) {
            message.nlmsg_type == RTM_DELNEIGH ? mirror_.remove(*neighbour)
                                               : mirror_.update(*neighbour);
        }
    });
    if (result == Netlink::Notifications::lost) {
        notifications_.discard_notifications();
        read_all();
    }
    return result;
}

void NeighbourWatch::read_all() {
    std::set<std::pair<int, IpAddress>> listed;
    for (const kernel::Neighbour& neighbour : kernel::list_neighbours(requests_)) {
        mirror_.update(neighbour);
        listed.emplace(neighbour.link, neighbour.address);
    }
    std::vector<Adjacency> missed;
    for (const auto& [adjacency, neighbour] : mirror_.all()) {
        if (!listed.contains({adjacency.link, adjacency.address})) {
            missed.push_back(adjacency);
        }
    }
    std::ranges::for_each(missed, [this](const Adjacency& one) { look_up(one); });
}

void NeighbourWatch::look_up(const Adjacency& neighbour) {
    const auto found = kernel::find_neighbour(requests_, neighbour.link, neighbour.address);
    found ? mirror_.update(*found) : mirror_.remove({neighbour.link, neighbour.address});
}

/// Linux sees none of the forwarded traffic, so left alone it would never check a neighbour again.
/// Nor would it look for one of a route's gateways while its own hash picks another.
void NeighbourWatch::check_those_in_use() {
    catch_up();
    for (const Adjacency& doubtful : mirror_.take_doubtful_in_use()) {
        kernel::note_use(requests_, doubtful.link, doubtful.address);
        if (!mirror_.all().contains(doubtful)) {
            look_up(doubtful);  // in case a list has skipped it
        }
    }
}

}  // namespace hoplax
