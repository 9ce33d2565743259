#pragma once

#include "dataplane/tables/fragment_table.hpp"
#include "dataplane/tables/hop_table.hpp"
#include "dataplane/tables/interface.hpp"
#include "dataplane/tables/ipv4_routes.hpp"
#include "dataplane/tables/ipv6_routes.hpp"
#include "dataplane/tables/long_paths.hpp"
#include "dataplane/tables/multicast_table.hpp"
#include "dataplane/tables/stream_table.hpp"
#include "dataplane/tables/unmarked_flows.hpp"
#include "ipopt/hop_by_hop.hpp"

namespace hoplax {

/// All that the workers' steps look up. The control thread writes it, but for what they remember of
/// flows.
struct ForwardingTables {
    ForwardingTables(std::size_t max_routes, std::size_t readers)
        : rcu(readers),
          routes(max_routes, next_hops, rcu),
          ipv6_routes(max_routes, next_hops, rcu) {}

    RouteTable& routes_of(Family family) {
        return family == Family::ipv4 ? static_cast<RouteTable&>(routes) : ipv6_routes;
    }

    NextHopId route_to(const IpAddress& address) const {
        return address.is_ipv6() ? ipv6_routes.lookup(address.ipv6())
                                 : routes.lookup(address.ipv4());
    }

    bool is_own(const Ipv6Address& address) const {
        const std::vector<Ipv6Address>* own = own_ipv6.get();
        return own != nullptr && std::ranges::binary_search(*own, address);
    }

    /// Gives a fragment the ports of its datagram's first, as far as they are known.
    void find_ports(Packet& fragment, IpHeader ip) {
        // With a seed of its own, so that what rules note of the same fragments stays.
        fragments.follow(fragment, ip, rules::no_rule, ~hash_seed);
    }

    Interfaces interfaces;
    Rcu rcu;
    NextHopTable next_hops;
    Ipv4Routes routes;
    Ipv6Routes ipv6_routes;
    /// Some that Linux has found did not fit, so they look like those that it has not.
    std::atomic<bool> lacks_neighbours{false};
    /// Null while there is no such route.
    Published<MulticastTable> multicast;
    HopTable hops;
    LongPaths long_paths;
    /// Null until the router takes part in setting up streams.
    Published<StreamTable> streams;
    /// It does so now, so such messages go to the control thread.
    std::atomic<bool> takes_setups{false};
    /// The router's addresses, sorted.
    Published<std::vector<Ipv6Address>> own_ipv6;
    /// Linux has rules for the packets that it forwards, so all go through it.
    ByFamily<std::atomic<bool>> detour;
    /// The option's type. It is set before the workers start.
    std::uint8_t ipv6_option = hop_by_hop::default_type;
    /// Differs between routers, or the flows that one sends left would all go left at the next.
    std::uint32_t hash_seed = 0;

    FragmentTable fragments;
    UnmarkedFlows unmarked_flows;
    /// The flows with deadlines of which Linux must fragment some packets. The others take that
    /// way too, or they would overtake those.
    RecentFlows fragmented_flows{std::chrono::seconds(2)};
};

}  // namespace hoplax
