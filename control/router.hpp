#pragma once

#include "control/api/captures.hpp"
#include "control/circuit_ranking.hpp"
#include "control/kernel/ipv6_forwarding.hpp"
#include "control/late_watch.hpp"
#include "control/mirror/kernel_watch.hpp"
#include "control/mirror/rule_watch.hpp"
#include "control/ports/port_set.hpp"
#include "control/ports/twin_thread.hpp"
#include "control/static_routes.hpp"
#include "control/unmarked_flow_log.hpp"
#include "control/wrong_clocks.hpp"

namespace hoplax {

/// The forwarding plane, with Linux set up around it. Linux is left as it was found, but for
/// the twins, which stay unless the router is told that it stops cleanly.
class Router {
public:
    /// Refuses a configuration that does not fit the machine before it touches any device.
    Router(EventLoop& loop, std::shared_ptr<const Config> config);

    const Config& config() const { return *config_; }
    Dataplane& dataplane() { return dataplane_; }
    const PortSet& port_set() const { return ports_; }
    const std::deque<ManagedPort>& ports() const { return ports_.ports(); }

    /// One for each of the configuration's circuits.
    std::vector<CircuitStatus> circuit_statuses();
    CircuitRanking& circuit_ranking() { return circuit_ranking_; }

    /// With what Linux has announced so far.
    const RouteMirror& mirror();
    const std::vector<MulticastRoute>& multicast_routes();
    /// Calls `then` when the mirror also has what Linux did not announce.
    void when_routes_are_read(std::function<void()> then) {
        kernel_watch_.when_routes_are_read(std::move(then));
    }
    std::uint64_t route_dumps() const { return kernel_watch_.dumps(); }

    /// Takes up the keys that can change under traffic. What Linux or the workers refuse is undone.
    void reconfigure(std::shared_ptr<const Config> config);

    void prepare_clean_stop();

    const std::string& name_of(InterfaceIndex index) const {
        return ports_.interfaces()[index_of(index)]->name();
    }
    /// The station that a next hop leads to. None for a port's own network.
    std::optional<IpAddress> neighbour_at(NextHopId id) const { return mirror_.neighbour_at(id); }
    const streams::SetupChannel& setups() const { return setups_; }
    Captures& captures() { return captures_; }

    /// What is amiss for as long as it lasts. Each is logged when it begins.
    std::vector<std::string> warnings() const;

    /// The rules of Linux for which forwarded packets go through it, if they do.
    std::vector<std::string> detour() const { return rule_watch_->obeyed(); }
    const WrongClocks& wrong_clocks() const { return wrong_clocks_; }

private:
    void start_threads();
    void set_twins_persistent(bool stay);
    void apply();
    void set_circuits(const Config& config);
    void follow_links();
    void follow_ipv6_forwarding();
    void follow_neighbour_tables();
    void follow_upper_links(const std::vector<kernel::Link>& links);
    void set_own_ipv6(const std::vector<kernel::Address>& all);
    void set_ipv6_forwarding(bool on);
    void note_odd_deadlines();
    void note_unmarked_flows();
    /// Renews the standing warnings, and suspends expiry if the clock calls for that.
    void check_health();
    void follow_clock_and_ports();

    std::shared_ptr<const Config> config_;
    Netlink netlink_;
    StaticRoutes static_routes_;
    PortSet::LowerDevices lower_devices_;
    Dataplane dataplane_;
    PortSet ports_;
    std::optional<kernel::Ipv6Forwarding> ipv6_forwarding_;
    streams::SetupChannel setups_;
    std::optional<TwinThread> twin_thread_;
    std::optional<RuleWatch> rule_watch_;
    RouteMirror mirror_;
    MulticastMirror multicast_;
    KernelWatch kernel_watch_;
    Captures captures_;
    std::vector<std::string> warnings_;
    std::vector<LateWatch> late_watches_;
    WrongClocks wrong_clocks_;
    UnmarkedFlowLog unmarked_flow_log_;
    CircuitRanking circuit_ranking_;
    EventLoop::Watch circuits_timer_;
    EventLoop::Watch health_timer_;
    EventLoop::Watch follow_timer_;
};

}  // namespace hoplax
