#include "control/static_routes.hpp"

#include <net/if.h>

#include <algorithm>
#include <utility>

#include "control/kernel/routes.hpp"
#include "os/log.hpp"

namespace hoplax {
namespace {

kernel::Path path_of(const RouteConfig& route) {
    return {static_cast<int>(if_nametoindex(route.port.c_str())),
            route.via.value_or(Ipv4Address())};
}

}  // namespace

void StaticRoutes::configure(const std::vector<RouteConfig>& routes) {
    std::erase_if(entries_, [&](const Entry& entry) {
        const bool unwanted = std::ranges::find(routes, entry.route) == routes.end();
        if (unwanted && entry.was_added) {
            kernel::remove_static_route(netlink_, entry.route.to, path_of(entry.route),
                                        entry.route.metric);
        }
        return unwanted;
    });
    for (const RouteConfig& route : routes) {
        if (std::ranges::find(entries_, route, &Entry::route) == entries_.end()) {
            entries_.push_back({route});
        }
    }
    restore();
}

void StaticRoutes::restore() {
    for (Entry& entry : entries_) {
        const RouteConfig& route = entry.route;
        const int error =
            kernel::add_static_route(netlink_, route.to, path_of(route), route.metric);
        entry.was_added |= error == 0;
        if (error == EEXIST && !entry.was_added && !std::exchange(entry.warned, true)) {
            log::warning("Linux has another route to {}, which stays; give the [[route]] a metric",
                         route.to.text());
        }
    }
}

}  // namespace hoplax
