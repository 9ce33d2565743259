#pragma once

#include "control/config/config.hpp"
#include "control/kernel/routes.hpp"

namespace hoplax {

/// The configuration's [[route]] tables, as routes of Linux. It never touches one that it did not
/// add, or inherit.
class StaticRoutes {
public:
    explicit StaticRoutes(Netlink& netlink) : netlink_(netlink) {}

    /// Takes charge of those that an earlier hoplaxd left on these links.
    void inherit(const std::vector<int>& links);

    /// Takes out the routes that are no longer wanted, and adds the rest.
    void configure(const std::vector<RouteConfig>& routes);

    /// Adds those that are missing. Linux forgets a link's routes when it is switched off.
    void restore();

private:
    struct Entry {
        kernel::StaticRoute route;
        bool was_added = false;
        bool warned = false;
    };

    Netlink& netlink_;
    std::vector<Entry> entries_;
};

}  // namespace hoplax
