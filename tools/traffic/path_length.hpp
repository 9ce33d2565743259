#pragma once

#include "control/config/hop_settings.hpp"
#include "control/hops/discovery.hpp"
#include "os/log.hpp"

namespace hoplax {

/// By discovery, or else a guess. It says which.
inline int routers_to(IpAddress host) {
    const FoundPath count = discover_path(host);
    if (!count.routers) {
        const int guess = HopSettings().default_count;
        log::warning("{}; taking the path to have {} routers until the receiver says otherwise",
                     count.failure, guess);
        return guess;
    }
    log::info("routers on the path: {} (by {})", *count.routers, name_of(count.method));
    return *count.routers;
}

}  // namespace hoplax
