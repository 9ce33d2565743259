#include "control/static_routes.hpp"

#include <net/if.h>

#include <algorithm>
#include <utility>

#include "os/log.hpp"

namespace hoplax {

void StaticRoutes::inherit(const std::vector<int>& links) {
    for (const kernel::StaticRoute& route : kernel::list_static_routes(netlink_)) {
        if (std::ranges::count(links, route.link) != 0) {
            entries_.push_back({route, true});
        }
    }
}

void StaticRoutes::configure(const std::vector<RouteConfig>& routes) {
    std::vector<kernel::StaticRoute> wanted;
    wanted.reserve(routes.size());
    for (const RouteConfig& route : routes) {
        wanted.push_back({route.to, static_cast<int>(if_nametoindex(route.port.c_str())),
                          route.via.value_or(IpAddress()), route.metric});
    }
    std::erase_if(entries_, [&](const Entry& entry) {
        const bool unwanted = std::ranges::find(wanted, entry.route) == wanted.end();
        if (unwanted && entry.was_added) {
            kernel::remove_static_route(netlink_, entry.route);
        }
        return unwanted;
    });
    for (const kernel::StaticRoute& route : wanted) {
        if (std::ranges::find(entries_, route, &Entry::route) == entries_.end()) {
            entries_.push_back({route});
        }
    }
    restore();
}

void StaticRoutes::restore() {
    for (Entry& entry : entries_) {
        const int error = kernel::add_static_route(netlink_, entry.route);
        entry.was_added |= error == 0;
        if (error == EEXIST && !entry.was_added && !std::exchange(entry.warned, true)) {
            log::warning("Linux has another route to {}, which stays; give the [[route]] a metric",
                         entry.route.to.text());
        }
    }
}

}  // namespace hoplax
