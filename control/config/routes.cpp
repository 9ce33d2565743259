#include "control/config/routes.hpp"

#include "control/config/ports.hpp"
#include "control/config/values.hpp"

namespace hoplax {
namespace {

bool is_on_link(const InterfaceConfig& port, IpAddress address) {
    return address.is_link_scoped() || std::ranges::any_of(port.addresses, [&](Prefix own) {
               return own.contains(address) && own.address != address;
           });
}

InterfaceIndex index_named(const Node& name, Config& config) {
    const auto all = config.interfaces();
    return static_cast<InterfaceIndex>(std::ranges::find(all, &interface_named(name, config)) -
                                       all.begin());
}

}  // namespace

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
    route.to = to.as_text() == "default" ? Prefix::all_of(by_gateway) : to.as(parse_network);
    if (route.to.address.is_ipv6() && route.to.address.is_multicast()) {
        to.fail("{} holds groups, whose routes are [[multicast]]", to.text);
    }
    table.read("metric", route.metric, 0, 0xffff'ffff);
    if (route.metric == 0 && route.to.address.is_ipv6()) {
        route.metric = 1024;  // as Linux takes it
    }
    if (const Node* port = table.find("port")) {
        route.port = interface_named(*port, config).name;
    }
    if (route.port.empty() || gateway != nullptr) {
        const Node& via = table.at("via");
        route.via = via.as(parse_address);
        if (route.via->family() != route.to.family() || route.via->is_multicast()) {
            via.fail("a route to {} needs a neighbour's {} address", route.to.text(),
                     name_of(route.to.family()));
        }
        if (route.via->is_link_scoped() && route.port.empty()) {
            via.fail("{} is link-local, so say which `port` it is on", via.text);
        }
        const auto all = config.interfaces();
        const auto port = std::ranges::find_if(all, [&](const InterfaceConfig* candidate) {
            return (route.port.empty() || route.port == candidate->name) &&
                   is_on_link(*candidate, *route.via);
        });
        if (port == all.end()) {
            via.fail("{} is not a neighbour on the network of {}", via.text,
                     route.port.empty() ? "any port" : "port " + route.port);
        }
        route.port = (*port)->name;
    }
    for (const RouteConfig& other : config.routes) {
        if (other.to == route.to && other.metric == route.metric) {
            to.fail("there is a route to {} already; give one of them a metric", route.to.text());
        }
    }
    return route;
}

MulticastRoute read_multicast(const Node& table, Config& config) {
    if (config.multicast.size() == 4096) {
        table.fail("a file holds at most {} multicast routes", config.multicast.size());
    }
    table.allow({"group", "source", "from", "to"});
    MulticastRoute route{table.at("group").as(parse_address)};
    if (!route.group.is_multicast() || route.group.is_link_scoped()) {
        table.at("group").fail(
            "{} is not a group that routers forward, such as 239.1.1.1 or ff05::1234",
            route.group.text());
    }
    if (const Node* source = table.find("source")) {
        route.source = source->as(parse_address);
        if (route.source.family() != route.group.family() || route.source.is_multicast() ||
            route.source.is_unspecified() || route.source.is_loopback() ||
            route.source.is_link_scoped()) {
            source->fail("it must be a host's {} address; leave it out for any source",
                         name_of(route.group.family()));
        }
    }
    route.in = index_named(table.at("from"), config);
    for (const Node* to : table.items("to")) {
        const MulticastRoute::Branch branch{index_named(*to, config)};
        if (branch.out == route.in || std::ranges::count(route.branches, branch) != 0) {
            to->fail("\"{}\" is {}", to->text,
                     branch.out == route.in ? "where the packets come from" : "given twice");
        }
        route.branches.push_back(branch);
    }
    if (route.branches.empty() || route.branches.size() > MulticastRoute::max_branches) {
        table.at("to").fail("name 1 to {} ports", MulticastRoute::max_branches);
    }
    for (const MulticastRoute& other : config.multicast) {
        if (other.group == route.group && other.source == route.source && other.in == route.in) {
            table.at("group").fail("it has a route from there already; name all ports in one `to`");
        }
    }
    return route;
}

}  // namespace hoplax
