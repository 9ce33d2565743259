#include "tools/lab/network.hpp"

#include <fmt/format.h>

#include "control/config/queue_keys.hpp"
#include "control/config/timing_keys.hpp"
#include "control/kernel/sysctl.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "dataplane/tables/next_hop.hpp"
#include "os/interrupt.hpp"
#include "text/json.hpp"
#include "tools/traffic/wire.hpp"

// Addresses: 10.0.NODE.0/24 joins a router (.1) to its host (.2), 10.(1 + LOW).HIGH.0/24 joins
// two routers, and 10.128.0.0/16 holds the flows' destinations.
namespace hoplax {
namespace {

using namespace std::chrono_literals;

Ipv4Address link_address(std::size_t node, std::size_t neighbour) {
    const auto [low, high] = std::minmax(node, neighbour);
    return Ipv4Address(
        static_cast<std::uint32_t>(10 << 24 | (1 + low) << 16 | high << 8 | (node == low ? 1 : 2)));
}

std::size_t links_at(const Scenario& scenario, std::size_t node) {
    return std::ranges::count(scenario.links, node, &Scenario::Link::from);
}

}  // namespace

void LabNetwork::check(const Scenario& scenario) {
    if (scenario.nodes.size() > max_routers) {
        throw InputError("the lab runs up to {} routers, and the scenario has {}", max_routers,
                         scenario.nodes.size());
    }
    for (std::size_t node = 0; node < scenario.nodes.size(); ++node) {
        if (links_at(scenario, node) >= max_ports) {
            throw InputError("{} has more than {} links", scenario.nodes[node], max_ports - 1);
        }
    }
    for (const Scenario::Link& link : scenario.links) {
        if (const auto part = simulator_only_part(link.queue)) {
            throw InputError("{}: \"{}\" is for the simulator only; use `hoplax sim`", link.where,
                             *part);
        }
    }
    for (const Scenario::Flow& flow : scenario.flows) {
        if (flow.traffic.size.value_or(wire::Header::size) < wire::Header::size) {
            throw InputError("flow {}: real packets need an ip_size of at least {}", flow.name,
                             flow.ip_length(wire::Header::size));
        }
    }
}

LabNetwork::LabNetwork(const Scenario& scenario)
    : scenario_(scenario), places_(scenario.nodes.size()) {
    for (const NetNamespace& place : places_) {
        // Or the links would carry neighbour discovery beside the scenario's traffic.
        place.inside([] { kernel::write_sysctl("ipv6/conf/default/disable_ipv6", 1); });
    }
    for (const Scenario::Link& link : scenario.links) {
        const DelayLine::End one{places_[link.from], fmt::format("wire{}", link.to), link};
        const DelayLine::End other{places_[link.to], fmt::format("wire{}", link.from),
                                   scenario.links[scenario.link_between(link.to, link.from)]};
        if (link.from < link.to &&
            DelayLine::longest_hold(one.link) + DelayLine::longest_hold(other.link) > 0s) {
            delay_lines_.emplace_back(one, other);
        } else if (link.from < link.to) {
            join(one.place, one.interface, other.place, other.interface);
        }
    }
    for (const Scenario::Flow& flow : scenario.flows) {
        add_host(flow.path.front());
        add_host(flow.path.back());
        run_ip(hosts_[flow.path.back()],
               fmt::format("address add {}/32 dev lo", destination_of(flow).address.text()));
    }
    for (const Scenario::Transfer& transfer : scenario.transfers) {
        add_host(transfer.path.front());
        add_host(transfer.path.back());
    }
    for (std::size_t node = 0; node < places_.size(); ++node) {
        routers_.emplace_back(places_[node], config_of(node));
    }
    for (std::size_t node = 0; node < places_.size(); ++node) {
        routers_[node].wait_until_ready(links_at(scenario, node) + hosts_.count(node));
    }
}

void LabNetwork::add_host(std::size_t node) {
    if (hosts_.contains(node)) {
        return;
    }
    const NetNamespace& host = hosts_[node];
    host.inside([] { kernel::write_sysctl("ipv6/conf/default/disable_ipv6", 1); });
    join(host, "eth0", places_[node], "access");
    run_ip(
        host,
        fmt::format(
            "link set lo up\naddress add 10.0.{0}.2/24 dev eth0\nroute add default via 10.0.{0}.1",
            node));
}

Endpoint LabNetwork::destination_of(const Scenario::Flow& flow) const {
    return {Ipv4Address(0x0a80'0001 + static_cast<std::uint32_t>(&flow - scenario_.flows.data())),
            receiver_port};
}

std::string LabNetwork::config_of(std::size_t node) const {
    std::string config = fmt::format("max_routes = {}\n", 1024 + 4 * scenario_.flows.size());
    config += clock_error_lines(scenario_.clocks[node]);
    if (hosts_.contains(node)) {
        config += fmt::format(
            "[[port]]\nname = \"host\"\ndevice = \"af_packet:access\"\naddresses = "
            "[\"10.0.{}.1/24\"]\n"
            "edge = true\nlimit = 100\ndiscard = \"never\"\n",
            node);
    }
    for (const Scenario::Link& link : scenario_.links) {
        if (link.from == node) {
            config += fmt::format(
                "[[port]]\nname = \"to{0}\"\ndevice = \"af_packet:wire{0}\"\naddresses = "
                "[\"{1}/24\"]\n{2}\ntiming = \"{3}\"\n",
                link.to, link_address(node, link.to).text(),
                fmt::join(queue_key_lines(link.queue), "\n"),
                link.timing ? name_of(*link.timing) : "keep");
        }
    }
    return config + routes_of(node);
}

std::string LabNetwork::routes_of(std::size_t node) const {
    std::string routes;
    const auto add = [&](const std::string& to, const std::vector<std::size_t>& path) {
        if (const auto here = std::ranges::find(path, node); here != path.end()) {
            routes += fmt::format("[[route]]\nto = \"{}\"\nvia = \"{}\"\n", to,
                                  here + 1 == path.end() ? fmt::format("10.0.{}.2", node)
                                                         : link_address(here[1], node).text());
        }
    };
    for (const Scenario::Flow& flow : scenario_.flows) {
        add(destination_of(flow).address.text(), flow.path);
    }
    for (const auto& [other, host] : hosts_) {
        if (other != node) {
            add(fmt::format("10.0.{}.0/24", other), scenario_.shortest_path(node, other));
        }
    }
    return routes;
}

void LabNetwork::let_drain() {
    const auto is_busy = [](RouterProcess& router) {
        return std::ranges::any_of(router.show("ports"),
                                   [](const Json& port) { return port["waiting"] != 0; });
    };
    Duration pause = 50ms;
    for (const Scenario::Link& link : scenario_.links) {
        pause = std::max(pause, 50ms + DelayLine::longest_hold(link));
    }
    const auto give_up = std::chrono::steady_clock::now() + 30s;
    for (std::size_t quiet = 0;
         quiet < routers_.size() && std::chrono::steady_clock::now() < give_up;) {
        interrupt::wait({}, pause);
        interrupt::throw_if_requested();
        quiet = std::ranges::any_of(routers_, is_busy) ? 0 : quiet + 1;
    }
}

Notes LabNetwork::drops() {
    Notes notes;
    for (std::size_t node = 0; node < routers_.size(); ++node) {
        std::map<std::string, std::uint64_t> by_reason;
        for (const Json& drop : routers_[node].show("drops")) {
            by_reason[drop["reason"]] += drop["packets"].get<std::uint64_t>();
        }
        for (const auto& [reason, packets] : by_reason) {
            notes.push_back(
                fmt::format("{} dropped {} packets as {}", scenario_.nodes[node], packets, reason));
        }
    }
    return notes;
}

}  // namespace hoplax
