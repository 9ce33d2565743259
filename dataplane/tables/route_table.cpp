#include "dataplane/tables/route_table.hpp"

namespace hoplax {

bool RouteTable::set(const Prefix& prefix, NextHopId id) {
    if (prefix.length <= last_part_.length) {
        wide_routes_[prefix] = id;
        return spread_wide_routes(prefix);
    }
    if (last_part_.contains(prefix.address)) {
        return true;
    }
    const bool is_new = !holds(prefix);
    if ((is_new && room_ == 0) || !write(prefix, id, is_new)) {
        return false;
    }
    room_ -= is_new ? 1 : 0;
    return true;
}

void RouteTable::erase(const Prefix& prefix) {
    if (prefix.length <= last_part_.length) {
        wide_routes_.erase(prefix);
        spread_wide_routes(prefix);
    } else if (holds(prefix)) {
        room_ += remove(prefix) ? 1 : 0;
    }
}

/// DPDK 22.11 rewrites the whole table when a route's last more-specific ends at the last address.
/// So no entry reaches that far: routes as wide as the last part or wider are spread over the parts
/// before it.
bool RouteTable::spread_wide_routes(const Prefix& within) {
    bool is_done = true;
    std::vector<std::uint8_t> start = IpAddress::any(within.family()).network_order();
    for (; start[0] != last_part_.address.network_order()[0];
         start[0] += 256 >> last_part_.length) {
        const Prefix part{IpAddress::from_network(start), last_part_.length};
        if (!within.contains(part.address)) {
            continue;
        }
        NextHopId id = fixed_id(NextHop::Kind::no_route);
        for (const auto& [prefix, wide_id] : wide_routes_) {  // the longest match comes last
            id = prefix.contains(part.address) ? wide_id : id;
        }
        is_done &= write(part, id, !holds(part));
    }
    return is_done;
}

}  // namespace hoplax
