#include "tools/lab/network.hpp"

#include <fmt/format.h>

#include "control/config/checks.hpp"
#include "control/kernel/sysctl.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "dataplane/tables/next_hop.hpp"
#include "dataplane/wire/rtp.hpp"
#include "os/interrupt.hpp"
#include "text/json.hpp"
#include "tools/lab/addresses.hpp"
#include "tools/lab/ip_commands.hpp"
#include "tools/scenario/calls.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

std::size_t ports_at(const Scenario& scenario, std::size_t node) {
    return std::ranges::count_if(scenario.links, [&](const Scenario::Link& link) {
        return link.from == node && !link.parent;
    });
}

bool shares_its_port(const Scenario& scenario, std::size_t link) {
    return !scenario.links.circuits_of(scenario.links.port_of(link)).empty();
}

/// A router sends a group's packets to a port, and so to all of its circuits' far ends.
void check_tree(const Scenario& scenario, const Scenario::Flow& flow) {
    for (const Scenario::Path& path : flow.paths) {
        for (std::size_t hop = 0; hop + 1 < path.size(); ++hop) {
            if (shares_its_port(scenario, scenario.link_between(path[hop], path[hop + 1]))) {
                throw InputError(
                    "flow {}: the lab runs no tree over a port with circuits, such as {} has; use "
                    "`hoplax sim`",
                    flow.name, scenario.nodes[path[hop]]);
            }
        }
    }
}

}  // namespace

void LabNetwork::check(const Scenario& scenario) {
    if (scenario.nodes.size() > max_routers) {
        throw InputError("the lab runs up to {} routers, and the scenario has {}", max_routers,
                         scenario.nodes.size());
    }
    if (const double calls = expected_calls(scenario); calls > max_calls) {
        throw InputError(
            "the lab runs up to {} calls, and about {:.0f} would come; shorten --duration",
            max_calls, calls);
    }
    for (std::size_t node = 0; node < scenario.nodes.size(); ++node) {
        if (ports_at(scenario, node) >= max_ports) {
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
        if (flow.is_to_group) {
            check_tree(scenario, flow);
        }
        const std::uint32_t least =
            wire::Header::size + (flow.since == Since::rtp ? RtpHeader::size : 0);
        if (flow.traffic.size.value_or(least) < least) {
            throw InputError("flow {}: real packets need an ip_size of at least {}", flow.name,
                             flow.ip_length(least));
        }
    }
    check_rules(scenario);
}

LabNetwork::LabNetwork(const Scenario& scenario)
    : scenario_(scenario),
      families_(families.begin(), families.begin() + (scenario.uses_ipv6() ? 2 : 1)),
      places_(scenario.nodes.size()) {
    for (const NetNamespace& place : places_) {
        prepare_ipv6(place);
    }
    lay_cables();
    for (const Scenario::Flow& flow : scenario.flows) {
        add_host(flow.source());
        for (const Scenario::Path& path : flow.paths) {
            add_host(path.back());
        }
        if (!flow.is_to_group) {
            run_ip(hosts_[flow.paths.front().back()],
                   fmt::format("address add {} dev lo", destination_of(flow).address.text()));
        }
    }
    for (const Scenario::Transfer& transfer : scenario.transfers) {
        add_host(transfer.path.front());
        add_host(transfer.path.back());
    }
    start_daemons();
    time_paths();
    drops_at_start_ = count_drops();  // such as Linux's first words to a link that was still down
}

void LabNetwork::lay_cables() {
    const Scenario::Links& links = scenario_.links;
    const auto wire = [&](std::size_t link) { return fmt::format("wire{}", links[link].to); };
    for (std::size_t port = 0; port < links.size(); ++port) {
        if (!links.circuits_of(port).empty()) {
            add_switch(port, wire(port));
        }
    }
    const auto start_of = [&](std::size_t link) {
        const auto shared = switches_.find(links.port_of(link));
        return DelayLine::End{
            shared != switches_.end() ? shared->second : places_[links[link].from], wire(link),
            links[link]};
    };
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (links[link].from > links[link].to) {
            continue;
        }
        const DelayLine::End one = start_of(link);
        const DelayLine::End other = start_of(links.between(links[link].to, links[link].from));
        if (DelayLine::longest_hold(one.link) + DelayLine::longest_hold(other.link) > 0s) {
            delay_lines_.emplace_back(one, other);
        } else {
            join(one.place, one.interface, other.place, other.interface);
        }
    }
    for (std::size_t link = 0; link < links.size(); ++link) {
        if (const auto shared = switches_.find(links.port_of(link)); shared != switches_.end()) {
            run_ip(shared->second, fmt::format("link set {0} master switch\n"
                                               "link set {0} type bridge_slave isolated on",
                                               wire(link)));
        }
    }
}

void LabNetwork::add_switch(std::size_t port, const std::string& interface) {
    const NetNamespace& place = switches_[port];
    place.inside([] {
        kernel::write_sysctl("ipv6/conf/default/disable_ipv6", 1);
        // The firewall would look into the packets' options, and join their fragments.
        kernel::write_sysctl("bridge/bridge-nf-call-iptables", 0);
        kernel::write_sysctl("bridge/bridge-nf-call-ip6tables", 0);
    });
    join(places_[scenario_.links[port].from], interface, place, "router");
    run_ip(place, "link add switch up type bridge mcast_snooping 0\nlink set router master switch");
}

void LabNetwork::start_daemons() {
    RouterProcess::clear_up_after_killed_runs();
    for (std::size_t node = 0; node < places_.size(); ++node) {
        routers_.emplace_back(places_[node], config_of(node));
    }
    for (const auto& [node, host] : hosts_) {
        if (scenario_.has_streams()) {
            host_daemons_.try_emplace(node, host, "").first->second.wait_until_ready();
        }
    }
    for (std::size_t node = 0; node < places_.size(); ++node) {
        routers_[node].wait_until_ready(ports_at(scenario_, node) + hosts_.count(node));
    }
}

std::string LabNetwork::name_at(const IpAddress& address) const {
    for (const Scenario::Link& link : scenario_.links) {
        for (const Ipv4Address own :
             {link_address(link.from, link.to), gateway_address(link.from)}) {
            if (in_family(own, address.family()) == address) {
                return scenario_.nodes[link.from];
            }
        }
    }
    return address.text();
}

void LabNetwork::add_host(std::size_t node) {
    if (hosts_.contains(node)) {
        return;
    }
    const NetNamespace& host = hosts_[node];
    prepare_ipv6(host);
    join(host, "eth0", places_[node], "access");
    std::string commands = "link set lo up";
    for (const Family family : families_) {
        commands += fmt::format("\naddress add {} dev eth0\nroute add default via {}",
                                on_link(host_address(node), family).text(),
                                in_family(gateway_address(node), family).text());
    }
    run_ip(host, commands);
}

/// It is off unless a flow needs it, or the links would carry its chatter beside their traffic.
void LabNetwork::prepare_ipv6(const NetNamespace& place) const {
    place.inside([this] {
        kernel::write_sysctl("ipv6/conf/default/disable_ipv6", scenario_.uses_ipv6() ? 0 : 1);
        kernel::write_sysctl("ipv6/conf/default/accept_dad", 0);
        kernel::write_sysctl("ipv6/conf/default/router_solicitations", 0);
    });
}

Endpoint LabNetwork::destination_of(const Scenario::Flow& flow) const {
    const auto number = static_cast<std::uint16_t>(&flow - scenario_.flows.data() + 1);
    return {in_family(Ipv4Address((flow.is_to_group ? 0xef80'0000 : 0x0a80'0000) + number),
                      flow.family),
            static_cast<std::uint16_t>(receiver_port + (flow.is_to_group ? number : 0))};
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

LabNetwork::Drops LabNetwork::count_drops() {
    Drops counts;
    for (std::size_t node = 0; node < routers_.size(); ++node) {
        for (const Json& drop : routers_[node].show("drops")) {
            counts[{node, drop["reason"]}] += drop["packets"].get<std::uint64_t>();
        }
    }
    return counts;
}

Notes LabNetwork::drops() {
    Notes notes;
    for (const auto& [kind, packets] : count_drops()) {
        if (const std::uint64_t since = packets - drops_at_start_[kind]; since != 0) {
            notes.push_back(fmt::format("{} dropped {} packets as {}", scenario_.nodes[kind.first],
                                        since, kind.second));
        }
    }
    return notes;
}

}  // namespace hoplax
