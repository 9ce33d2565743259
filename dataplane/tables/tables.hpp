#pragma once

#include "dataplane/tables/hop_table.hpp"
#include "dataplane/tables/interface.hpp"
#include "dataplane/tables/route_table.hpp"

namespace hoplax {

/// All that the control thread writes for the workers' steps.
struct ForwardingTables {
    ForwardingTables(std::size_t max_routes, std::size_t readers)
        : rcu(readers), routes(max_routes, rcu) {}

    bool is_own(const Ipv6Address& address) const {
        const std::vector<Ipv6Address>* own = own_ipv6.get();
        return own != nullptr && std::ranges::binary_search(*own, address);
    }

    Interfaces interfaces;
    Rcu rcu;
    RouteTable routes;
    NextHopTable next_hops;
    HopTable hops;
    /// The router's addresses, sorted.
    Published<std::vector<Ipv6Address>> own_ipv6;
    /// Linux has rules for the packets that it forwards, so all go through it.
    std::atomic<bool> detour{false};
    /// Differs between routers, or the flows that one sends left would all go left at the next.
    std::uint32_t hash_seed = 0;
};

}  // namespace hoplax
