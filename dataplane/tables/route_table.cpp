#include "dataplane/tables/route_table.hpp"

namespace hoplax {

bool RouteTable::set(const Prefix& prefix, NextHopId id) {
    if (!can_hold(prefix)) {
        return false;
    }
    if (prefix.length <= part_length) {
        wide_routes_[prefix] = id;
        const bool is_done = spread_wide_routes(prefix);
        if (!is_done) {
            erase(prefix);
        }
        return is_done;
    }
    // Now, while the part is empty and this is quick.
    if (const int part = part_of(prefix); !part_ids_.at(part) && !fill_part(part)) {
        return false;
    }
    // The others as the table grows, or its first default route would have to fill them all at
    // once.
    if (parts_visited_ < std::min<std::size_t>(routes_ / routes_for_each_part, parts - 1)) {
        fill_part(static_cast<int>(parts_visited_++));
    }
    const bool is_new = !entry_of(prefix);
    if ((is_new && routes_ == max_routes_) || !write(prefix, id, is_new)) {
        return false;
    }
    routes_ += is_new ? 1 : 0;
    return true;
}

void RouteTable::erase(const Prefix& prefix) {
    if (prefix.length <= part_length) {
        wide_routes_.erase(prefix);
        spread_wide_routes(prefix);
    } else if (entry_of(prefix)) {
        routes_ -= remove(prefix) ? 1 : 0;
    }
}

std::optional<NextHopId> RouteTable::find(const Prefix& prefix) const {
    if (prefix.length <= part_length) {
        const auto found = wide_routes_.find(prefix);
        return found == wide_routes_.end() ? std::nullopt : std::optional(found->second);
    }
    const auto entry = entry_of(prefix);
    return entry ? std::optional(id_in(*entry)) : std::nullopt;
}

/// DPDK 22.11 rewrites the whole table when a route's last more-specific ends at the last address.
/// So no entry reaches that far: routes as wide as a part or wider are spread over all parts but
/// the last.
bool RouteTable::spread_wide_routes(const Prefix& within) {
    const int end = std::min(part_of(within) + (parts >> within.length), parts - 1);
    bool is_done = true;
    for (int part = part_of(within); part < end; ++part) {
        is_done &= fill_part(part);
    }
    return is_done;
}

bool RouteTable::fill_part(int part) {
    const NextHopId region = region_id(family_, part >> (part_length - region_length));
    const NextHopId cover =
        wide_route_to(part, 0, region_length).value_or(fixed_id(NextHop::Kind::no_route));
    if (next_hops_.original(region) != cover) {
        next_hops_.copy_to(region, cover);
    }
    const NextHopId id = wide_route_to(part, region_length + 1, part_length).value_or(region);
    std::optional<NextHopId>& held = part_ids_.at(part);
    if (held != id && write(prefix_of(part), id, !held)) {
        held = id;
    }
    return held == id;
}

Prefix RouteTable::prefix_of(int part) const {
    const IpAddress start = Ipv6Address{{static_cast<std::uint8_t>(part)}};
    return {family_ == Family::ipv6 ? start : start.ipv4(), part_length};
}

std::optional<NextHopId> RouteTable::wide_route_to(int part, int shortest, int longest) const {
    for (int length = longest; length >= shortest; --length) {
        if (const auto id = find(prefix_of(part).widened(length))) {
            return id;
        }
    }
    return std::nullopt;
}

}  // namespace hoplax
