#include "control/mirror/neighbour_mirror.hpp"

namespace hoplax {

void NeighbourMirror::update(const kernel::Neighbour& neighbour) {
    if (const auto adjacency = adjacency_of(neighbour.address, neighbour.link)) {
        neighbours_[*adjacency] = neighbour;
        publish(*adjacency, neighbour.mac);
    }
}

void NeighbourMirror::remove(const kernel::Neighbour& neighbour) {
    // Its link may be gone, and no longer tell its interface.
    const auto known = neighbours_.lower_bound({neighbour.address, neighbour.link});
    if (known != neighbours_.end() && known->first.address == neighbour.address &&
        known->first.link == neighbour.link) {
        publish(neighbours_.extract(known).key(), std::nullopt);
    }
}

std::vector<Adjacency> NeighbourMirror::take_doubtful_in_use() {
    std::vector<Adjacency> used = next_hops_.take_used();
    std::erase_if(used, [this](const Adjacency& one) {
        const auto known = neighbours_.find(one);
        return known != neighbours_.end() && known->second.mac && known->second.state != "stale";
    });
    return used;
}

std::optional<Adjacency> NeighbourMirror::find_resolved(IpAddress address, int link) const {
    const auto adjacency = adjacency_of(address, link);
    const auto known = adjacency ? neighbours_.find(*adjacency) : neighbours_.end();
    return known != neighbours_.end() && known->second.mac ? adjacency : std::nullopt;
}

std::vector<IpAddress> NeighbourMirror::addresses_in(Prefix prefix) const {
    std::vector<IpAddress> addresses;
    for (auto next = neighbours_.lower_bound({prefix.address});
         next != neighbours_.end() && prefix.contains(next->first.address); ++next) {
        addresses.push_back(next->first.address);
    }
    return addresses;
}

std::optional<Adjacency> NeighbourMirror::adjacency_of(const IpAddress& address, int link) const {
    const auto interface = links_.interface_with(link);
    return interface ? std::optional(Adjacency{address, link, *interface}) : std::nullopt;
}

void NeighbourMirror::publish(const Adjacency& adjacency, std::optional<MacAddress> mac) {
    next_hops_.set_mac(adjacency, mac);
    on_change_(adjacency.address);
}

}  // namespace hoplax
