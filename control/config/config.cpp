#include "control/config/config.hpp"

#include <sys/un.h>

#include <algorithm>
#include <functional>
#include <set>

#include "control/config/circuit_lists.hpp"
#include "control/config/circuit_tree.hpp"
#include "control/config/circuits.hpp"
#include "control/config/keys.hpp"
#include "control/config/ports.hpp"
#include "control/config/routes.hpp"
#include "control/config/rules.hpp"

namespace hoplax {
namespace {

void read_router(const Node& table, Config& config) {
    router_keys().read(table, config);
    std::set<unsigned> seen;
    for (const Node* item : table.items("cores")) {
        if (!seen.insert(config.cores[seen.size()]).second || seen.size() > 64) {
            item->fail("name up to 64 cores, each once");
        }
        config.cores_where = item->where;
    }
    if (config.socket.empty() || config.socket.size() >= sizeof(sockaddr_un::sun_path)) {
        table.at("socket").fail("a socket's path has 1 to {} bytes",
                                sizeof(sockaddr_un::sun_path) - 1);
    }
}

/// It has those circuits that are VLANs.
Config read_all_but_circuits(const Node& file) {
    file.allow({"router", "port", "circuit", "circuits", "route", "multicast", "drop", "mark",
                "hops", "streams"});
    Config config;
    if (const Node* router = file.find("router")) {
        read_router(*router, config);
    }
    read_ports(file, config);
    for (const Node* table : file.items("multicast")) {
        config.multicast.push_back(read_multicast(*table, config));
    }
    for (const Node* route : file.items("route")) {
        config.routes.push_back(read_route(*route, config));
    }
    read_rules(file, config);
    if (const Node* hops = file.find("hops")) {
        hop_keys().read(*hops, config.hops);
    }
    if (const Node* streams = file.find("streams")) {
        stream_keys().read(*streams, config.streams);
    }
    return config;
}

}  // namespace

std::vector<const InterfaceConfig*> Config::interfaces() const {
    std::vector<const InterfaceConfig*> all;
    const auto address_of = [](const InterfaceConfig& one) { return &one; };
    std::ranges::transform(ports, std::back_inserter(all), address_of);
    std::ranges::transform(vlans, std::back_inserter(all), address_of);
    return all;
}

bool Config::has_interface(std::string_view name) const {
    return std::ranges::count(ports, name, &PortConfig::name) != 0 ||
           std::ranges::count(vlans, name, &VlanConfig::name) != 0;
}

PortIndex Config::port_of(InterfaceIndex interface) const {
    const std::size_t index = index_of(interface);
    return index < ports.size() ? static_cast<PortIndex>(index)
                                : vlans[index - ports.size()].parent;
}

bool Config::turns_ipv6_on() const {
    const auto is_ipv6 = [](const MulticastRoute& route) { return route.group.is_ipv6(); };
    return ipv6_forwarding.value_or(std::ranges::any_of(interfaces(), &InterfaceConfig::has_ipv6) ||
                                    std::ranges::any_of(multicast, is_ipv6));
}

bool Config::takes_part_in_setup() const {
    const auto reserves = [](const auto& link) { return link.reservable.has_value(); };
    return std::ranges::any_of(ports, reserves) || std::ranges::any_of(circuits, reserves);
}

std::span<const CircuitConfig> Config::circuits_of(PortIndex port) const {
    return std::ranges::equal_range(circuits, port, {}, &CircuitConfig::port);
}

std::size_t Config::depth_of(const CircuitConfig& circuit) const {
    std::size_t depth = 1;
    for (auto above = circuit.parent; above; above = circuits[*above].parent) {
        ++depth;
    }
    return depth;
}

std::string Config::suggestion_for(std::string_view name) const {
    std::set<std::string_view> names;
    for (const InterfaceConfig* one : interfaces()) {
        names.insert(one->name);
    }
    for (const CircuitConfig& one : circuits) {
        names.insert(one.name);
    }
    return suggestion(name, Node::Keys(names.begin(), names.end()));
}

Config read_config(const Node& file) {
    Config config = read_all_but_circuits(file);
    for (const Node* table : file.items("circuit")) {
        config.circuits.push_back(read_circuit(*table));
    }
    read_circuit_lists(file, config);
    resolve_circuits(config);
    check_streams_only(file, config);
    return config;
}

Config read_config(const Node& file, std::vector<CircuitConfig> circuits) {
    Config config = read_all_but_circuits(file);
    std::erase_if(circuits, std::mem_fn(&CircuitConfig::is_whole_vlan));
    circuits.insert(circuits.begin(), config.circuits.begin(), config.circuits.end());
    config.circuits = std::move(circuits);
    resolve_circuits(config);
    check_streams_only(file, config);
    return config;
}

}  // namespace hoplax
