// The configuration of each of a lab's routers.

#include <fmt/ranges.h>

#include "control/config/keys.hpp"
#include "text/toml.hpp"
#include "tools/lab/addresses.hpp"
#include "tools/scenario/keys.hpp"

namespace hoplax {

namespace {

/// Without streams, the routers need not listen for their set-up.
Scenario::Link as_run(const Scenario& scenario, std::size_t index) {
    Scenario::Link link = scenario.links[index];
    link.reservable = scenario.has_streams() ? link.reservable : std::nullopt;
    return link;
}

/// The addresses from which rules time their paths, and to which answers must find their way. Each
/// has its node.
std::map<IpAddress, std::size_t> probing_routers(const Scenario& scenario) {
    std::map<IpAddress, std::size_t> all;
    for (const Scenario::Flow& flow : scenario.flows) {
        if (const Scenario::Path& path = flow.paths.front();
            flow.since && !flow.marking.path_delay && path.size() > 1) {
            all[in_family(link_address(path[0], path[1]), flow.family)] = path[0];
        }
    }
    return all;
}

}  // namespace

std::string LabNetwork::addresses_line(const std::vector<Ipv4Address>& addresses) const {
    std::vector<std::string> all;
    for (const Ipv4Address address : addresses) {
        for (const Family family : families_) {
            all.push_back(on_link(address, family).text());
        }
    }
    return fmt::format("addresses = [\"{}\"]", fmt::join(all, "\", \""));
}

std::string LabNetwork::config_of(std::size_t node) const {
    std::string config = fmt::format("max_routes = {}\n", 1024 + 4 * scenario_.flows.size());
    config += fmt::format("{}\n",
                          fmt::join(toml_lines(clock_keys().write(scenario_.clocks[node])), "\n"));
    if (scenario_.has_streams()) {
        config += "[streams]\nmax_per_source = 10000\n";
    }
    if (hosts_.contains(node)) {
        const sched::Settings to_host{.discard = sched::Discard::never,
                                      .stale_after = std::chrono::seconds(1),
                                      .limit = 100,
                                      .overflow = sched::Overflow::laxest};
        config += fmt::format(
            "[[port]]\nname = \"host\"\ndevice = \"af_packet:access\"\n{}\n"
            "edge = true\n{}\n",
            addresses_line({gateway_address(node)}),
            fmt::join(toml_lines(queue_keys().write(to_host)), "\n"));
        // So that a stream's first router takes part, also where its links admit everything.
        config += scenario_.has_streams() ? "reservable = \"1000Gbit\"\n" : "";
    }
    for (std::size_t i = 0; i < scenario_.links.size(); ++i) {
        if (const Scenario::Link& link = scenario_.links[i]; link.from == node) {
            config += link.parent ? circuit_table(i) : port_table(i);
        }
    }
    for (const auto& [to, next] : routes_at(node)) {
        const Ipv4Address via = next == node ? host_address(node) : link_address(next, node);
        config += fmt::format("[[route]]\nto = \"{}\"\nvia = \"{}\"\n", to.text(),
                              in_family(via, to.family()).text());
    }
    return config + trees_of(node) + rules_of(node);
}

/// Every key is written out, since a scenario's defaults are not a router's.
std::string LabNetwork::port_table(std::size_t port) const {
    const Scenario::Link link = as_run(scenario_, port);
    std::vector addresses{link_address(link.from, link.to)};
    for (const std::size_t circuit : scenario_.links.circuits_of(port)) {
        addresses.push_back(link_address(link.from, scenario_.links[circuit].to));
    }
    return fmt::format("[[port]]\nname = \"to{0}\"\ndevice = \"af_packet:wire{0}\"\n{1}\n{2}\n",
                       link.to, addresses_line(addresses),
                       fmt::join(toml_lines(scenario_keys::port().write(link)), "\n"));
}

std::string LabNetwork::circuit_table(std::size_t circuit) const {
    const Scenario::Links& links = scenario_.links;
    const Scenario::Link link = as_run(scenario_, circuit);
    std::vector<std::string> prefixes;
    for (const Family family : families_) {
        prefixes.push_back(on_link(link_address(link.to, link.from), family).network().text());
    }
    for (const auto& [to, next] : routes_at(link.from)) {
        if (next == link.to) {
            prefixes.push_back(to.text());
        }
    }
    std::string table = fmt::format(
        "[[circuit]]\nname = \"to{}\"\nport = \"to{}\"\nto = [\"{}\"]\n{}\n{}\n", link.to,
        links[links.port_of(circuit)].to, fmt::join(prefixes, "\", \""),
        fmt::join(toml_lines(queue_keys().with(min_rate_key()).write(link.queue)), "\n"),
        fmt::join(toml_lines(reservable_key().write(link.reservable)), "\n"));
    if (const Scenario::Link& parent = links[*link.parent]; parent.parent) {
        table += fmt::format("parent = \"to{}\"\n", parent.to);
    }
    return table;
}

std::vector<std::pair<Prefix, std::size_t>> LabNetwork::routes_at(std::size_t node) const {
    std::vector<std::pair<Prefix, std::size_t>> routes;
    const auto add = [&](const Prefix& to, const Scenario::Path& path) {
        if (const auto here = std::ranges::find(path, node); here != path.end()) {
            routes.emplace_back(to, here + 1 == path.end() ? node : here[1]);
        }
    };
    for (const Scenario::Flow& flow : scenario_.flows) {
        if (!flow.is_to_group) {
            add({destination_of(flow).address}, flow.paths.front());
        }
    }
    for (const auto& [other, host] : hosts_) {
        for (const Family family : other != node ? families_ : std::vector<Family>()) {
            add(on_link(host_address(other), family).network(),
                scenario_.shortest_path(node, other));
        }
    }
    for (const auto& [address, owner] : probing_routers(scenario_)) {
        if (owner != node) {
            add({address}, scenario_.shortest_path(node, owner));
        }
    }
    return routes;
}

std::string LabNetwork::trees_of(std::size_t node) const {
    std::string routes;
    for (const Scenario::Flow& flow : scenario_.flows) {
        std::string from = "host";
        std::set<std::string> to;
        for (const Scenario::Path& path : flow.paths) {
            if (const auto here = std::ranges::find(path, node);
                here != path.end() && flow.is_to_group) {
                from = here == path.begin() ? from : fmt::format("to{}", here[-1]);
                to.insert(here + 1 == path.end() ? "host" : fmt::format("to{}", here[1]));
            }
        }
        if (!to.empty()) {
            routes +=
                fmt::format("[[multicast]]\ngroup = \"{}\"\nfrom = \"{}\"\nto = [\"{}\"]\n",
                            destination_of(flow).address.text(), from, fmt::join(to, "\", \""));
        }
    }
    return routes;
}

}  // namespace hoplax
