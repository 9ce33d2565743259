#pragma once

#include "control/kernel/routes.hpp"

namespace hoplax {

/// Where a route goes among those of the same prefix and metric.
enum class RoutePlace { first, last, replace };

/// Linux's list of the routes of one key, best first, and how its notifications change that.
///
/// Routes can differ in what is not kept here, and a notification may repeat what a dump has shown.
/// Where that leaves two ways to read one, the list is unsure until a dump replaces it.
class Candidates {
public:
    Candidates() = default;
    /// In the order of a dump.
    explicit Candidates(std::vector<kernel::Route> routes);

    void add(kernel::Route route, RoutePlace place);
    void remove(const kernel::Route& route);

    const std::vector<kernel::Route>& routes() const { return routes_; }
    bool is_sure() const { return is_sure_; }
    bool empty() const { return routes_.empty() && is_sure_; }

    /// The first that works. Null if none does.
    const kernel::Route* best() const;

    /// For one of its own. Between IPv6 routes of one metric, Linux goes by preference and
    /// reachability, not by order. It does so among all the rest once those of the least metric
    /// are dead (`find_rr_leaf`).
    bool has_rival(const kernel::Route& route) const;

private:
    using Peers = std::ranges::subrange<std::vector<kernel::Route>::iterator>;

    /// Those of the same metric.
    Peers peers_of(const kernel::Route& route);
    void add_ipv6(kernel::Route route);
    void remove_ipv6_paths(const kernel::Route& route);

    std::vector<kernel::Route> routes_;
    bool is_sure_ = true;
};

}  // namespace hoplax
