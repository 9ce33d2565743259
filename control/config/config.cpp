#include "control/config/config.hpp"

#include <sys/un.h>

#include <algorithm>

#include "control/config/edge_keys.hpp"
#include "control/config/port_keys.hpp"
#include "control/config/route_keys.hpp"
#include "control/config/stream_keys.hpp"
#include "control/config/timing_keys.hpp"

namespace hoplax {
namespace {

/// A port alone is on loopback.
Endpoint parse_listener(std::string_view text) {
    const auto colon = text.rfind(':');
    std::string_view host =
        colon == std::string_view::npos || colon == 0 ? "127.0.0.1" : text.substr(0, colon);
    if (host.starts_with('[') && host.ends_with(']')) {
        host = host.substr(1, host.size() - 2);
    }
    return {parse_address(host),
            static_cast<std::uint16_t>(parse_integer(text.substr(colon + 1), 1, 65'535))};
}

void read_router(const Node& table, Config& config) {
    table.allow({"cores", "idle", "socket", "socket_group", "metrics", "max_routes",
                 "discard_needs_sync", "linux_rules", "keep_twins", "clock_offset", "clock_drift",
                 "ipv6_option", "ipv6_forwarding"});
    if (const Node* type = table.find("ipv6_option")) {
        config.ipv6_option = type->as(parse_ipv6_option);
    }
    config.clock_error = read_clock_error(table);
    table.read("keep_twins", config.keep_twins);
    table.read("linux_rules", config.linux_rules, linux_rules_names);
    table.read("discard_needs_sync", config.discard_needs_sync);
    table.read("socket_group", config.socket_group);
    if (const Node* metrics = table.find("metrics"); metrics != nullptr && !metrics->is_none()) {
        config.metrics = metrics->as(parse_listener);
    }
    for (const Node* item : table.items("cores")) {
        const auto core = item->as_integer<unsigned>(0, 1023);
        if (std::ranges::count(config.cores, core) != 0 || config.cores.size() == 64) {
            item->fail("name up to 64 cores, each once");
        }
        config.cores.push_back(core);
        config.cores_where = item->where;
    }
    table.read("idle", config.idle, idle_names);
    table.read("max_routes", config.max_routes, 16, 4'000'000);
    table.read("socket", config.socket);
    if (config.socket.empty() || config.socket.size() >= sizeof(sockaddr_un::sun_path)) {
        table.at("socket").fail("a socket's path has 1 to {} bytes",
                                sizeof(sockaddr_un::sun_path) - 1);
    }
}

template <class Rule>
void read_rules(const Node& file, std::string_view kind, Rule (*read)(const Node&),
                std::vector<Rule> InterfaceConfig::*list, Config& config) {
    for (const Node* table : file.items(kind)) {
        Rule rule = read(*table);
        std::vector<Rule>& rules = interface_named(table->at("port"), config).*list;
        if (rules.size() == max_rules) {
            table->fail("a port has at most {} rules of this kind", max_rules);
        }
        rules.push_back(std::move(rule));
    }
}

}  // namespace

std::vector<const InterfaceConfig*> Config::interfaces() const {
    std::vector<const InterfaceConfig*> all;
    const auto address_of = [](const InterfaceConfig& one) { return &one; };
    std::ranges::transform(ports, std::back_inserter(all), address_of);
    std::ranges::transform(vlans, std::back_inserter(all), address_of);
    return all;
}

Config read_config(const Node& file) {
    file.allow({"router", "port", "route", "multicast", "drop", "mark", "hops", "streams"});
    Config config;
    if (const Node* router = file.find("router")) {
        read_router(*router, config);
    }
    read_ports(file, config);
    config.turns_ipv6_on = std::ranges::any_of(config.interfaces(), &InterfaceConfig::has_ipv6);
    for (const Node* table : file.items("multicast")) {
        config.turns_ipv6_on |=
            config.multicast.emplace_back(read_multicast(*table, config)).group.is_ipv6();
    }
    if (const Node* router = file.find("router")) {
        router->read("ipv6_forwarding", config.turns_ipv6_on);
    }
    for (const Node* route : file.items("route")) {
        config.routes.push_back(read_route(*route, config));
    }
    read_rules(file, "drop", read_drop, &InterfaceConfig::drops, config);
    read_rules(file, "mark", read_mark, &InterfaceConfig::marks, config);
    if (const Node* hops = file.find("hops")) {
        config.hops = read_hop_settings(*hops);
    }
    if (const Node* streams = file.find("streams")) {
        config.streams = read_stream_settings(*streams);
    }
    return config;
}

}  // namespace hoplax
