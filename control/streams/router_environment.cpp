#include "control/streams/router_environment.hpp"

#include "control/router.hpp"
#include "control/streams/sockets.hpp"

namespace hoplax::streams {
namespace {

using Kind = NextHop::Kind;

/// Whatever its MTU.
NextHopId plain_route_to(const ForwardingTables& tables, const IpAddress& address) {
    const NextHopId id = tables.route_to(address);
    const NextHop next_hop = tables.next_hops.get(id);
    return next_hop.kind() == Kind::route_mtu ? next_hop.target() : id;
}

bool has_interface(NextHop next_hop) {
    return next_hop.kind() == Kind::forward || next_hop.kind() == Kind::unresolved;
}

std::vector<StreamNextHop> branches_of(const MulticastTable* table, const StreamKey& key,
                                       InterfaceIndex in, int ttl) {
    std::vector<StreamNextHop> next_hops;
    const auto* trees = table != nullptr ? table->find(key.destination, key.source) : nullptr;
    if (trees == nullptr) {
        return next_hops;
    }
    if (const auto tree = std::ranges::find(*trees, in, &MulticastRoute::in);
        tree != trees->end()) {
        for (const auto [out, threshold] : tree->branches) {
            if (ttl > threshold) {
                next_hops.push_back({out, key.destination});
            }
        }
    }
    return next_hops;
}

}  // namespace

std::vector<StreamNextHop> RouterEnvironment::next_hops(const StreamKey& key, InterfaceIndex in,
                                                        int ttl) {
    const ForwardingTables& tables = router_.dataplane().tables();
    if (key.destination.is_multicast()) {
        return branches_of(tables.multicast.get(), key, in, ttl);
    }
    NextHopId id = plain_route_to(tables, key.destination);
    const bool is_chosen = tables.next_hops.get(id).kind() == Kind::group;
    if (is_chosen) {
        id = tables.next_hops.member(tables.next_hops.get(id).group(),
                                     tables.streams.get()->hash(StreamTable::Key::of(key)));
    }
    const NextHop next_hop = tables.next_hops.get(id);
    if (!has_interface(next_hop)) {
        return {};
    }
    const IpAddress next = router_.neighbour_at(id).value_or(key.destination);
    return {{next_hop.interface(), next, next == key.destination, is_chosen}};
}

bool RouterEnvironment::leads_to(InterfaceIndex interface, const IpAddress& address) {
    const ForwardingTables& tables = router_.dataplane().tables();
    const NextHop route = tables.next_hops.get(plain_route_to(tables, address));
    const auto is_it = [&](NextHop one) {
        return has_interface(one) && one.interface() == interface;
    };
    for (std::uint32_t hash = 0; route.kind() == Kind::group && hash < NextHopTable::Group().size();
         ++hash) {
        if (is_it(tables.next_hops.get(tables.next_hops.member(route.group(), hash)))) {
            return true;
        }
    }
    return is_it(route);
}

bool RouterEnvironment::is_own(const IpAddress& address) const {
    const ForwardingTables& tables = router_.dataplane().tables();
    return !address.is_multicast() &&
           tables.next_hops.get(tables.route_to(address)).kind() == Kind::local;
}

IpAddress RouterEnvironment::own_address(InterfaceIndex interface, const IpAddress& neighbour) {
    const auto [known, is_new] = own_addresses_.try_emplace({interface, neighbour});
    if (is_new) {
        known->second = Sockets::own_address(neighbour, link_of(interface));
    }
    return known->second;
}

void RouterEnvironment::send(const Message& message, InterfaceIndex by,
                             const IpAddress& neighbour) {
    const bool needs_link = message.follows_data() || neighbour.is_link_scoped() ||
                            message.hop.address.is_link_scoped();
    send_(message, neighbour, needs_link ? link_of(by) : 0);
}

int RouterEnvironment::link_of(InterfaceIndex interface) const {
    return router_.port_set().interfaces()[index_of(interface)]->twin().index();
}

void RouterEnvironment::set_terms(const StreamKey& key, const std::optional<StreamTerms>& terms) {
    StreamTable& table = *router_.dataplane().tables().streams.get();
    terms ? table.set(key, *terms) : table.erase(key);
}

}  // namespace hoplax::streams
