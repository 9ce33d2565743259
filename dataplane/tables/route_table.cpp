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
    if (const std::uint8_t part = part_of(prefix); !part_ids_.at(part) && !fill_part(part)) {
        return false;
    }
    const bool is_new = !entry_of(prefix);
    if ((is_new && room_ == 0) || !write(prefix, id, is_new)) {
        return false;
    }
    room_ -= is_new ? 1 : 0;
    return true;
}

void RouteTable::erase(const Prefix& prefix) {
    if (prefix.length <= part_length) {
        wide_routes_.erase(prefix);
        spread_wide_routes(prefix);
    } else if (entry_of(prefix)) {
        room_ += remove(prefix) ? 1 : 0;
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
    if (within.length == 0) {
        next_hops_.set_default(family_, find(within).value_or(fixed_id(NextHop::Kind::no_route)));
    }
    const int end = std::min(part_of(within) + (parts >> within.length), parts - 1);
    bool is_done = true;
    for (int part = part_of(within); part < end; ++part) {
        is_done &= fill_part(static_cast<std::uint8_t>(part));
    }
    return is_done;
}

bool RouteTable::fill_part(std::uint8_t first_byte) {
    const IpAddress start = Ipv6Address{{first_byte}};
    const Prefix part{family_ == Family::ipv6 ? start : start.ipv4(), part_length};
    NextHopId id = default_id(family_);
    for (const auto& [prefix, wide_id] : wide_routes_) {  // the longest match comes last
        id = prefix.length != 0 && prefix.contains(part.address) ? wide_id : id;
    }
    std::optional<NextHopId>& held = part_ids_.at(first_byte);
    if (held != id && write(part, id, !held)) {
        held = id;
    }
    return held == id;
}

}  // namespace hoplax
