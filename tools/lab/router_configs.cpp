// The configuration of each of a lab's routers.

#include <fmt/ranges.h>

#include "control/config/keys.hpp"
#include "text/toml.hpp"
#include "tools/lab/addresses.hpp"
#include "tools/scenario/keys.hpp"

namespace hoplax {

std::string LabNetwork::addresses_line(Ipv4Address address) const {
    std::vector<std::string> all;
    for (const Family family : families_) {
        all.push_back(on_link(address, family).text());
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
        config += fmt::format(
            "[[port]]\nname = \"host\"\ndevice = \"af_packet:access\"\n{}\n"
            "edge = true\nlimit = 100\ndiscard = \"never\"\n",
            addresses_line(gateway_address(node)));
        // So that a stream's first router takes part, also where its links admit everything.
        config += scenario_.has_streams() ? "reservable = \"1000Gbit\"\n" : "";
    }
    for (Scenario::Link link : scenario_.links) {
        if (link.from == node) {
            link.reservable = scenario_.has_streams() ? link.reservable : std::nullopt;
            config += fmt::format(
                "[[port]]\nname = \"to{0}\"\ndevice = \"af_packet:wire{0}\"\n{1}\n{2}\n", link.to,
                addresses_line(link_address(node, link.to)),
                fmt::join(toml_lines(scenario_keys::port().write(link)), "\n"));
        }
    }
    return config + routes_of(node) + trees_of(node);
}

std::string LabNetwork::routes_of(std::size_t node) const {
    std::string routes;
    const auto add = [&](const Prefix& to, const Scenario::Path& path) {
        if (const auto here = std::ranges::find(path, node); here != path.end()) {
            const Ipv4Address via =
                here + 1 == path.end() ? host_address(node) : link_address(here[1], node);
            routes += fmt::format("[[route]]\nto = \"{}\"\nvia = \"{}\"\n", to.text(),
                                  in_family(via, to.family()).text());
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
