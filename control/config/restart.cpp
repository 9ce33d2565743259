#include "control/config/restart.hpp"

#include <algorithm>
#include <tuple>

#include "control/config/keys.hpp"

namespace hoplax {

std::vector<std::string> keys_needing_restart(const Config& started, const Config& next,
                                              const std::vector<std::uint32_t>& planned_limits) {
    const Node::Keys of_router = router_keys().needing_restart(started, next);
    std::vector<std::string> keys(of_router.begin(), of_router.end());
    const auto note = [&](const auto& table, const auto& before, const auto& after) {
        for (const std::string_view key : table.needing_restart(before, after)) {
            keys.push_back(fmt::format("{} of port {}", key, before.name));
        }
    };
    const bool same_ports =
        std::ranges::equal(started.ports, next.ports, {}, &PortConfig::name, &PortConfig::name);
    if (!same_ports) {
        keys.emplace_back("the ports' names, number or order");
    }
    const auto place_of = [](const VlanConfig& vlan) {
        return std::tuple(vlan.name, vlan.parent_name, vlan.id);
    };
    const auto [former, later] =
        std::ranges::mismatch(started.vlans, next.vlans, {}, place_of, place_of);
    if (former != started.vlans.end() || later != next.vlans.end()) {
        keys.push_back(fmt::format("the VLANs' names, parents, tags, number or order, from {} on",
                                   (former != started.vlans.end() ? former : later)->name));
    }
    for (std::ptrdiff_t i = 0; i < former - started.vlans.begin(); ++i) {
        note(vlan_keys(), started.vlans[i], next.vlans[i]);
    }
    for (std::size_t i = 0; same_ports && i < next.ports.size(); ++i) {
        const PortConfig& before = started.ports[i];
        note(port_keys(), before, next.ports[i]);
        if (const std::uint32_t limit = next.ports[i].queue.limit;
            limit != auto_limit && limit > planned_limits.at(i)) {
            keys.push_back(
                fmt::format("limit of port {} above the {} that its buffers were made for",
                            before.name, planned_limits[i]));
        }
    }
    return keys;
}

}  // namespace hoplax
