#pragma once

#include "control/kernel/routes.hpp"
#include "dataplane/tables/next_hop.hpp"

/// Linux's list of the routes to one prefix, best first, and how its notifications change that.
namespace hoplax {

struct RouteCandidate {
    kernel::Route route;
    NextHopId id;
};

/// Where a route goes among those of the same prefix and metric.
enum class RoutePlace { first, last, replace };

/// A notification may repeat what a dump has shown.
void add_candidate(std::vector<RouteCandidate>& candidates, kernel::Route route, RoutePlace place);
void remove_candidate(std::vector<RouteCandidate>& candidates, const kernel::Route& route);

/// For those of a dump.
void sort_candidates(std::vector<RouteCandidate>& candidates);

/// Between IPv6 routes of one metric, Linux goes by preference and reachability, and not by order.
bool has_rival(const std::vector<RouteCandidate>& candidates, const kernel::Route& route);

}  // namespace hoplax
