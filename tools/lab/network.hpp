#pragma once

#include <deque>
#include <map>

#include "tools/lab/delay_line.hpp"
#include "tools/lab/router_process.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// A scenario's network, made of namespaces, veth pairs and hoplaxd processes. Each router at
/// which a flow starts or ends has a host. A port with circuits leads to a switch, where their
/// cables start.
class LabNetwork {
public:
    static constexpr std::size_t max_routers = 64;
    static constexpr double max_calls = 5000;
    static constexpr std::uint16_t receiver_port = 9000;

    /// Throws InputError if the lab cannot run the scenario.
    static void check(const Scenario& scenario);

    explicit LabNetwork(const Scenario& scenario);

    /// By the node that they are attached to.
    const std::map<std::size_t, NetNamespace>& hosts() const { return hosts_; }

    static Ipv4Address host_address(std::size_t node) {
        return Ipv4Address(static_cast<std::uint32_t>(10 << 24 | node << 8 | 2));
    }

    /// Each of the scenario's flows has its own, so that it can have its own path. A tree's is a
    /// group, with a port of its own.
    Endpoint destination_of(const Scenario::Flow& flow) const;

    /// With the `path_delay` that probes have found, if it is "auto".
    Marking marking_of(const Scenario::Flow& flow) const;

    /// Of the hoplaxd that each host runs if the scenario has streams.
    std::string daemon_socket(std::size_t node) const { return host_daemons_.at(node).socket(); }

    /// The name of the router that has this address.
    std::string name_at(const IpAddress& address) const;

    /// Waits, for a bounded time, until no packet is on its way.
    void let_drain();

    /// The packets that the routers have dropped since they came up.
    Notes drops();

    /// Each link's figures since the start, as far as its router's counters give them.
    void start_counting_links();
    std::vector<LinkFigures> links();

private:
    /// By node and reason.
    using Drops = std::map<std::pair<std::size_t, std::string>, std::uint64_t>;

    static void check_rules(const Scenario& scenario);

    Drops count_drops();
    std::vector<LinkFigures> count_links();
    void lay_cables();
    void add_switch(std::size_t port, const std::string& interface);
    void start_daemons();
    void time_paths();
    void time_path(const Scenario::Flow& flow, const Scenario::Path& path);
    void add_host(std::size_t node);
    std::string config_of(std::size_t node) const;
    std::string addresses_line(const std::vector<Ipv4Address>& addresses) const;
    std::string port_table(std::size_t port) const;
    std::string circuit_table(std::size_t circuit) const;
    std::string trees_of(std::size_t node) const;
    std::string rules_of(std::size_t node) const;
    void prepare_ipv6(const NetNamespace& place) const;
    /// Each prefix, and the next node on the way there. That is `node` itself for its own host.
    std::vector<std::pair<Prefix, std::size_t>> routes_at(std::size_t node) const;

    const Scenario& scenario_;
    std::vector<Family> families_;
    std::deque<NetNamespace> places_;
    std::map<std::size_t, NetNamespace> hosts_;
    /// By the link that stands for their port.
    std::map<std::size_t, NetNamespace> switches_;
    std::deque<DelayLine> delay_lines_;
    std::deque<RouterProcess> routers_;
    std::map<std::size_t, RouterProcess> host_daemons_;
    std::map<Scenario::Path, Duration> path_delays_;
    Drops drops_at_start_;
    std::vector<LinkFigures> links_at_start_;
};

}  // namespace hoplax
