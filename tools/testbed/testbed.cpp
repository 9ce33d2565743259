#include "tools/testbed/testbed.hpp"

#include "control/config/config.hpp"

namespace hoplax {
namespace {

Process::Words texts_at(const Node& table, std::string_view key) {
    Process::Words texts;
    std::ranges::transform(table.items(key), std::back_inserter(texts), &Node::as_text);
    return texts;
}

Process::Words read_load_options(const Node& table) {
    const Node* generator = table.find("generator");
    const bool is_load =
        generator != nullptr && generator->as(parse_choice, Node::Keys{"send", "load"}) == 1;
    Process::Words options = texts_at(table, "load_options");
    if (is_load == options.empty()) {
        table.fail(
            "generator = \"load\" and load_options, with its device and address, go together");
    }
    return options;
}

template <class Machine>
Machine& add_machine(const Node& table, std::map<std::string, Machine>& machines) {
    const auto [place, is_new] = machines.try_emplace(table.at("node").as_text());
    if (!is_new) {
        table.at("node").fail("{} is given twice", place->first);
    }
    Machine& machine = place->second;
    machine.login = table.at("ssh").as_text();
    if (machine.login.empty() || machine.login.starts_with('-')) {
        table.at("ssh").fail("give a host, or user@host; options go in ssh_options");
    }
    if (!table.items("hoplax").empty()) {
        machine.hoplax = texts_at(table, "hoplax");
    }
    return machine;
}

}  // namespace

TestbedPlan TestbedPlan::read(const Node& file) {
    file.allow({"ssh_options", "host", "router"});
    TestbedPlan plan{file.where, texts_at(file, "ssh_options"), {}, {}};
    for (const Node* table : file.items("host")) {
        table->allow({"node", "ssh", "hoplax", "address", "port", "generator", "load_options"});
        Host& host = add_machine(*table, plan.hosts);
        host.receiver = {table->at("address").as(resolve_host), 9000};
        table->read("port", host.receiver.port, 1, 65'535);
        host.load_options = read_load_options(*table);
    }
    for (const Node* table : file.items("router")) {
        table->allow({"node", "ssh", "hoplax", "socket", "ports"});
        Router& router = add_machine(*table, plan.routers);
        router.socket = default_socket;
        table->read("socket", router.socket);
        const Node& ports = table->at("ports");
        if (ports.kind != Node::Kind::table) {
            ports.fail(R"(give the port that leads to each neighbour, such as {{ r2 = "wan" }})");
        }
        for (const Node& port : ports.children) {
            router.ports[port.key] = port.as_text();
        }
    }
    return plan;
}

void TestbedPlan::check(const Scenario& scenario) const {
    if (!scenario.transfers.empty()) {
        throw InputError(
            "a testbed does not run a scenario's `tcp`; take that out, and run iperf3 beside it");
    }
    if (scenario.has_circuits()) {
        throw InputError("a testbed does not run a link with a `parent`; the lab does");
    }
    if (scenario.has_calls()) {
        throw InputError("a testbed does not run a flow's `calls` or `reserve`; the lab does");
    }
    if (std::ranges::count(scenario.clocks, ClockError()) != std::ssize(scenario.clocks) ||
        std::ranges::any_of(scenario.links,
                            [](const Scenario::Link& link) { return link.timing.has_value(); })) {
        throw InputError(
            "a testbed keeps its machines' own clocks, and its ports' own `timing`; take those out "
            "of the scenario");
    }
    const Node::Keys names(scenario.nodes.begin(), scenario.nodes.end());
    for (const auto& [node, router] : routers) {
        if (std::ranges::count(names, node) == 0) {
            throw InputError("{}: the scenario has no node \"{}\"; {}", where, node,
                             suggestion(node, names));
        }
    }
    for (const Scenario::Flow& flow : scenario.flows) {
        const Scenario::Path& path = flow.paths.front();
        if (flow.since || flow.jitter > Duration()) {
            throw InputError("a testbed does not run flow {}'s `{}`; `sim` and the lab do",
                             flow.name, flow.since ? "since" : "jitter");
        }
        if (flow.is_to_group) {
            throw InputError(
                "a testbed does not run flow {}, which is a tree; run `hoplax send` to a group "
                "yourself",
                flow.name);
        }
        if (flow.path_delay_scale != 1 && !flow.marking.path_delay) {
            throw InputError("a testbed does not run flow {}'s `path_delay_scale`; the lab does",
                             flow.name);
        }
        for (const std::size_t end : {flow.source(), path.back()}) {
            if (!hosts.contains(scenario.nodes[end])) {
                throw InputError("{}: flow {} needs a [[host]] at node {}", where, flow.name,
                                 scenario.nodes[end]);
            }
        }
        const IpAddress& address = host_at(scenario, path.back()).receiver.address;
        if (flow.family == Family::ipv6 && !address.is_ipv6()) {
            throw InputError("{}: flow {} is IPv6, and its receiver's address is {}", where,
                             flow.name, address.text());
        }
        for (std::size_t hop = 0; hop + 1 < path.size(); ++hop) {
            const auto router = routers.find(scenario.nodes[path[hop]]);
            if (router != routers.end() &&
                !router->second.ports.contains(scenario.nodes[path[hop + 1]])) {
                throw InputError("{}: router {} needs a port to {}", where, router->first,
                                 scenario.nodes[path[hop + 1]]);
            }
        }
    }
}

}  // namespace hoplax
