#pragma once

#include "dataplane/forward/burst.hpp"
#include "dataplane/tables/hop_table.hpp"
#include "dataplane/tables/link_state.hpp"
#include "dataplane/tables/route_table.hpp"

namespace hoplax {

/// All that the control thread mirrors from Linux for the workers.
struct ForwardingTables {
    ForwardingTables(std::size_t max_routes, std::size_t workers)
        : rcu(workers), routes(max_routes, rcu) {}

    Rcu rcu;
    RouteTable routes;
    NextHopTable next_hops;
    LinkStates links;
    HopTable hops;
    /// Differs between routers, or the flows that one sends left would all go left at the next.
    std::uint32_t hash_seed = 0;
};

/// Gives each packet its next hop, and keeps those that can go there as they are.
void route(Burst& burst, ForwardingTables& tables);

/// Lowers each packet's TTL and addresses its frame to the next hop.
void rewrite(Burst& burst, const LinkStates& links);

}  // namespace hoplax
