#include "control/config/restart.hpp"

#include <algorithm>
#include <tuple>

namespace hoplax {

std::vector<std::string> keys_needing_restart(const Config& started, const Config& next) {
    std::vector<std::string> keys;
    const auto note = [&](bool differs, std::string key) {
        if (differs) {
            keys.push_back(std::move(key));
        }
    };
    note(started.cores != next.cores, "cores");
    note(started.idle != next.idle, "idle");
    note(started.socket != next.socket, "socket");
    note(started.socket_group != next.socket_group, "socket_group");
    note(started.metrics != next.metrics, "metrics");
    note(started.max_routes != next.max_routes, "max_routes");
    note(started.ipv6_option != next.ipv6_option, "ipv6_option");
    const bool same_ports =
        std::ranges::equal(started.ports, next.ports, {}, &PortConfig::name, &PortConfig::name);
    note(!same_ports, "the ports' names, number or order");
    const auto place_of = [](const VlanConfig& vlan) {
        return std::tuple(vlan.name, vlan.parent, vlan.id);
    };
    const auto [former, later] =
        std::ranges::mismatch(started.vlans, next.vlans, {}, place_of, place_of);
    if (former != started.vlans.end() || later != next.vlans.end()) {
        keys.push_back(fmt::format("the VLANs' names, parents, tags, number or order, from {} on",
                                   (former != started.vlans.end() ? former : later)->name));
    }
    for (std::size_t i = 0; same_ports && i < next.ports.size(); ++i) {
        const PortConfig& before = started.ports[i];
        note(before.device != next.ports[i].device, "device of port " + before.name);
        note(before.core != next.ports[i].core, "core of port " + before.name);
        note(before.share_payloads != next.ports[i].share_payloads,
             "share_payloads of port " + before.name);
        note(before.mtu != next.ports[i].mtu, "mtu of port " + before.name);
        note(before.measure_ring != next.ports[i].measure_ring,
             "measure_ring of port " + before.name);
        note(before.queue.limit < next.ports[i].queue.limit,
             fmt::format("limit of port {} above the {} that its buffers were made for",
                         before.name, before.queue.limit));
    }
    return keys;
}

}  // namespace hoplax
