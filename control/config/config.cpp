#include "control/config/config.hpp"

#include <sys/un.h>

#include <algorithm>

#include "control/config/edge_keys.hpp"
#include "control/config/queue_keys.hpp"
#include "control/config/timing_keys.hpp"
#include "dataplane/indices.hpp"

namespace hoplax {
namespace {

Prefix parse_prefix(std::string_view text) {
    if (const auto prefix = Prefix::parse(text)) {
        return *prefix;
    }
    throw InputError(
        "\"{}\" is not an IP address with a prefix length, such as 192.0.2.1/24 or 2001:db8::1/64",
        text);
}

IpAddress parse_address(std::string_view text) {
    if (const auto address = IpAddress::parse(text)) {
        return *address;
    }
    throw InputError("\"{}\" is not an IP address, such as 192.0.2.1 or 2001:db8::1", text);
}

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

bool can_be_own(const IpAddress& address) {
    const std::uint32_t first = address.ipv4().bits() >> 24;
    return !address.is_unspecified() && !address.is_loopback() && !address.is_multicast() &&
           (address.is_ipv6() || (first != 0 && first < 224));
}

void read_addresses(const Node& table, const Config& config, PortConfig& port) {
    for (const Node* item : table.items("addresses")) {
        const Prefix address = item->as(parse_prefix);
        if (item->text.find('/') == std::string::npos) {
            item->fail("give the prefix length too, such as {}/{}", item->text,
                       address.address.is_ipv6() ? 64 : 24);
        }
        if (!can_be_own(address.address)) {
            item->fail("a port cannot have the address {}", address.address.text());
        }
        const auto has_it = [&](const PortConfig& other) {
            return std::ranges::count(other.addresses, address) != 0;
        };
        const bool may_repeat = address.is_host() || address.address.is_link_scoped();
        if (has_it(port) || (!may_repeat && std::ranges::any_of(config.ports, has_it))) {
            item->fail("{} is given twice", address.text());
        }
        port.addresses.push_back(address);
    }
}

bool has_ipv6(const PortConfig& port) {
    return std::ranges::count(port.addresses, Family::ipv6, &Prefix::family) != 0;
}

void refuse_clashes(const Node& table, const Config& config, const PortConfig& port) {
    if (port.name == port.device.interface) {
        table.at("name").fail(
            "the port's Linux twin takes this name, so it must differ from the "
            "interface's");
    }
    for (const PortConfig& other : config.ports) {
        if (other.name == port.name || other.device.interface == port.name) {
            table.at("name").fail("\"{}\" is taken by the port at {}", port.name, other.where);
        }
        if (other.device.identity() == port.device.identity() ||
            other.name == port.device.interface) {
            table.at("device").fail("{} is taken by port {}", port.device.text, other.name);
        }
    }
    if (config.ports.size() == max_ports) {
        table.fail("a router has at most {} ports", max_ports);
    }
}

PortConfig read_port(const Node& table, const Config& config) {
    table.allow({"name", "device", "addresses", "mtu", "core", "measure_ring", "edge", "strip",
                 "trust", "police_rate", "police_burst", "min_laxity", "timing"},
                queue_keys());
    PortConfig port;
    port.name = table.at("name").as_text();
    if (!is_interface_name(port.name)) {
        table.at("name").fail(
            "\"{}\" cannot name a Linux interface; use up to 15 letters, digits, "
            "'-', '_' and '.'",
            port.name);
    }
    port.where = table.at("device").where;
    port.device = table.at("device").as(DeviceName::parse);
    refuse_clashes(table, config, port);
    read_addresses(table, config, port);
    if (const Node* mtu = table.find("mtu")) {
        port.mtu = mtu->as_integer<std::uint16_t>(min_mtu, max_mtu);
    }
    if (port.mtu.value_or(max_mtu) < 1280 && has_ipv6(port)) {
        table.at("mtu").fail("IPv6 needs at least 1280");
    }
    if (const Node* core = table.find("core")) {
        port.core = core->as_integer<unsigned>(0, 1023);
        if (std::ranges::count(config.cores, port.core) == 0) {
            core->fail("it must be one of the `cores` of [router]");
        }
    }
    table.read("edge", port.edge);
    table.read("measure_ring", port.measure_ring);
    table.read("strip", port.strip);
    port.timing = read_port_timing(table);
    port.policing = read_policing(table);
    read_queue_keys(table, port.queue);
    refuse_simulator_only(table, port.queue);
    port.rate_is_auto = table.find("rate") == nullptr || table.at("rate").says("auto");
    return port;
}

PortConfig& port_named(const Node& name, Config& config) {
    Node::Keys names;
    for (PortConfig& port : config.ports) {
        if (port.name == name.as_text()) {
            return port;
        }
        names.push_back(port.name);
    }
    name.fail("there is no port \"{}\"; {}", name.text, suggestion(name.text, names));
}

bool is_on_link(const PortConfig& port, IpAddress address) {
    return address.is_link_scoped() || std::ranges::any_of(port.addresses, [&](Prefix own) {
               return own.contains(address) && own.address != address;
           });
}

RouteConfig read_route(const Node& table, Config& config) {
    if (config.routes.size() == 20'000) {
        table.fail("a file holds at most {} routes; add more with `ip route`",
                   config.routes.size());
    }
    table.allow({"to", "via", "port", "metric"});
    RouteConfig route;
    const Node& to = table.at("to");
    const Node* gateway = table.find("via");
    const Family by_gateway =
        gateway != nullptr ? gateway->as(parse_address).family() : Family::ipv4;
    route.to = to.as_text() == "default" ? Prefix::all_of(by_gateway) : to.as(parse_prefix);
    if (route.to != route.to.network()) {
        to.fail("{} has host bits set; did you mean {}?", to.text, route.to.network().text());
    }
    table.read("metric", route.metric, 0, 0xffff'ffff);
    if (route.metric == 0 && route.to.address.is_ipv6()) {
        route.metric = 1024;  // as Linux takes it
    }
    if (const Node* port = table.find("port")) {
        route.port = port_named(*port, config).name;
    }
    if (route.port.empty() || table.find("via") != nullptr) {
        const Node& via = table.at("via");
        route.via = via.as(parse_address);
        if (route.via->family() != route.to.family() || route.via->is_multicast()) {
            via.fail("a route to {} needs a neighbour's {} address", route.to.text(),
                     name_of(route.to.family()));
        }
        if (route.via->is_link_scoped() && route.port.empty()) {
            via.fail("{} is link-local, so say which `port` it is on", via.text);
        }
        const auto port = std::ranges::find_if(config.ports, [&](const PortConfig& candidate) {
            return (route.port.empty() || route.port == candidate.name) &&
                   is_on_link(candidate, *route.via);
        });
        if (port == config.ports.end()) {
            via.fail("{} is not a neighbour on the network of {}", via.text,
                     route.port.empty() ? "any port" : "port " + route.port);
        }
        route.port = port->name;
    }
    for (const RouteConfig& other : config.routes) {
        if (other.to == route.to && other.metric == route.metric) {
            to.fail("there is a route to {} already; give one of them a metric", route.to.text());
        }
    }
    return route;
}

template <class Rule>
void read_rules(const Node& file, std::string_view kind, Rule (*read)(const Node&),
                std::vector<Rule> PortConfig::*list, Config& config) {
    for (const Node* table : file.items(kind)) {
        Rule rule = read(*table);
        std::vector<Rule>& rules = port_named(table->at("port"), config).*list;
        if (rules.size() == max_rules) {
            table->fail("a port has at most {} rules of this kind", max_rules);
        }
        rules.push_back(std::move(rule));
    }
}

}  // namespace

Config read_config(const Node& file) {
    file.allow({"router", "port", "route", "drop", "mark", "hops"});
    Config config;
    if (const Node* router = file.find("router")) {
        read_router(*router, config);
    }
    for (const Node* port : file.items("port")) {
        config.ports.push_back(read_port(*port, config));
    }
    config.turns_ipv6_on = std::ranges::any_of(config.ports, has_ipv6);
    if (const Node* router = file.find("router")) {
        router->read("ipv6_forwarding", config.turns_ipv6_on);
    }
    for (const Node* route : file.items("route")) {
        config.routes.push_back(read_route(*route, config));
    }
    read_rules(file, "drop", read_drop, &PortConfig::drops, config);
    read_rules(file, "mark", read_mark, &PortConfig::marks, config);
    if (const Node* hops = file.find("hops")) {
        config.hops = read_hop_settings(*hops);
    }
    return config;
}

}  // namespace hoplax
