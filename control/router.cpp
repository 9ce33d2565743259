#include "control/router.hpp"

#include "control/health.hpp"
#include "control/planning.hpp"
#include "os/clock_sync.hpp"
#include "os/log.hpp"

namespace hoplax {

using namespace std::chrono_literals;

Router::Router(EventLoop& loop, std::shared_ptr<const Config> config)
    : config_(std::move(config)),
      static_routes_(netlink_),
      lower_devices_(PortSet::take_lower_devices(*config_, netlink_)),
      dataplane_(plan_for(*config_, netlink_)),
      ports_(netlink_, dataplane_, *config_, lower_devices_),
      mirror_(dataplane_.tables(), ports_.twins()),
      multicast_(dataplane_.tables(), mirror_.links()),
      kernel_watch_(loop, mirror_, multicast_,
                    {.links_changed = [this] { follow_links(); },
                     .twin_was_off = [this] { static_routes_.restore(); },
                     .links_listed = [this](const auto& links) { follow_upper_links(links); },
                     .ipv6_addresses_listed = [this](const auto& all) { set_own_ipv6(all); }}),
      captures_(loop, dataplane_) {
    if (std::ranges::any_of(ports_.interfaces(), &kernel::Twin::is_inherited,
                            &TwinInterface::twin)) {
        static_routes_.inherit(ports_.twins());
    }
    start_threads();
    set_circuits(*config_);  // before the ports come up
    follow_links();
    set_ipv6_forwarding(config_->turns_ipv6_on());
    apply();
    kernel_watch_.read_routes();
    follow_ipv6_forwarding();
    follow_timer_ = loop.every(100ms, [this] {
        follow_clock_and_ports();
        follow_ipv6_forwarding();
        note_odd_deadlines();
        note_unmarked_flows();
    });
    follow_neighbour_tables();
    health_timer_ = loop.every(2s, [this] {
        check_health();
        follow_neighbour_tables();
    });
    circuits_timer_ = loop.every(1s, [this] { dataplane_.free_drained_circuits(); });
    set_twins_persistent(true);  // last, so that a start that fails leaves no new ones behind
}

void Router::reconfigure(std::shared_ptr<const Config> config) {
    set_ipv6_forwarding(config->turns_ipv6_on());  // first, since Linux may refuse it
    try {
        set_circuits(*config);  // the workers refuse while too many former ones still hold packets
    } catch (const std::exception&) {
        set_circuits(*config_);
        set_ipv6_forwarding(config_->turns_ipv6_on());
        throw;
    }
    note_unmarked_flows();  // while their rules have the places that they name
    config_ = std::move(config);
    ports_.reconfigure(*config_);
    apply();
}

void Router::set_ipv6_forwarding(bool on) {
    if (!on) {
        ipv6_forwarding_.reset();
    } else if (!ipv6_forwarding_) {
        ipv6_forwarding_.emplace(netlink_, ports_.names());
    }
}

void Router::apply() {
    const Config& config = *config_;
    std::optional<Duration> least_stale;
    for (const PortConfig& port : config.ports) {
        if (const auto stale = port.queue.stale_after) {
            least_stale = std::min(*stale, least_stale.value_or(*stale));
        }
    }
    dataplane_.odd_deadlines().set_too_late(least_stale);
    dataplane_.tables().hops.default_count = config.hops.default_count;
    dataplane_.clock().follow_wall_clock(config_->clock_error);
    rule_watch_->set_mode(config.linux_rules);
    static_routes_.configure(config.routes);
    follow_ipv6_forwarding();
    multicast_.configure(config.multicast);
    kernel_watch_.catch_up();
    check_health();
}

void Router::set_circuits(const Config& config) {
    for (ManagedPort& port : ports_.ports()) {
        port.set_circuits(config);
    }
}

std::vector<CircuitStatus> Router::circuit_statuses() {
    std::vector<CircuitStatus> all;
    all.reserve(config_->circuits.size());
    for (const ManagedPort& port : ports_.ports()) {
        const std::vector<CircuitStatus> its = dataplane_.circuit_statuses(port.index());
        all.insert(all.end(), its.begin(), its.end());
    }
    return all;
}

void Router::check_health() {
    health::Warnings found;
    const bool synchronised = clock_is_synchronised();
    health::check_tables(found, dataplane_.tables(), mirror_, multicast_, rule_watch_->bypassed());
    health::check_clock(found, config_->clock_error, synchronised, config_->discard_needs_sync);
    health::check_ports(found, ports_, dataplane_);
    health::check_circuit_buffers(found, *config_, dataplane_);
    health::check_lateness(found, ports_, dataplane_, late_watches_);
    for (ManagedPort& port : ports_.ports()) {
        port.suspend_expiry(config_->discard_needs_sync && !synchronised, *config_);
    }
    for (const std::string& warning : found) {
        if (std::ranges::count(warnings_, warning) == 0) {
            log::warning("{}", warning);
        }
    }
    warnings_ = std::move(found);
}

std::vector<std::string> Router::warnings() const {
    std::vector<std::string> all = ports_.troubles();
    all.insert(all.end(), warnings_.begin(), warnings_.end());
    if (const auto clocks = wrong_clocks_.summary()) {
        all.push_back(*clocks);
    }
    return all;
}

void Router::note_odd_deadlines() {
    const auto now = WrongClocks::Clock::now();
    wrong_clocks_.forget_old(now);
    Batch<OddDeadlines::Sighting> seen;
    for (std::size_t taken = 0;
         taken < OddDeadlines::slots && dataplane_.odd_deadlines().take(seen);
         taken += seen.size()) {
        for (const auto [source, laxity, in] : seen) {
            if (const auto line =
                    wrong_clocks_.note(source, {name_of(in), ShortNtp::Duration(laxity), now})) {
                log::warning("{}", *line);
            }
        }
    }
}

void Router::note_unmarked_flows() {
    Batch<UnmarkedFlows::Sighting> all;
    for (std::size_t taken = 0;
         taken < UnmarkedFlows::slots && dataplane_.unmarked_flows().take(all);
         taken += all.size()) {
        for (const UnmarkedFlows::Sighting& seen : all) {
            const TwinInterface& in = *ports_.interfaces()[index_of(seen.in)];
            const auto rule = in.ledger().name_of_mark(seen.rule);
            if (!rule && seen.rule != rules::no_rule) {
                continue;  // a reload has taken it away
            }
            const UnmarkedFlowLog::Flow flow{{seen.source, seen.source_port},
                                             {seen.destination, seen.destination_port},
                                             seen.protocol};
            if (const auto line = unmarked_flow_log_.note(
                    {flow, in.name(), rule, seen.cause, seen.length, seen.mtu},
                    UnmarkedFlowLog::Clock::now())) {
                log::warning("{}", *line);
            }
        }
    }
}

void Router::prepare_clean_stop() {
    set_twins_persistent(config_->keep_twins);
    if (config_->keep_twins && ipv6_forwarding_) {
        ipv6_forwarding_->keep();
    }
}

void Router::set_twins_persistent(bool stay) {
    for (const TwinInterface* interface : ports_.interfaces()) {
        interface->twin().set_persistent(stay);
    }
}

void Router::start_threads() {
    dataplane_.start();  // first, since it moves this thread, and so later ones, off its cores
    std::vector<const kernel::Twin*> twins;
    for (const TwinInterface* interface : ports_.interfaces()) {
        twins.push_back(&interface->twin());
    }
    twin_thread_.emplace(dataplane_, std::move(twins), setups_);
    rule_watch_.emplace(ports_.names(), config_->linux_rules, dataplane_.tables().detour);
}

const RouteMirror& Router::mirror() {
    kernel_watch_.catch_up();
    return mirror_;
}

const std::vector<MulticastRoute>& Router::multicast_routes() {
    kernel_watch_.catch_up();
    return multicast_.routes();
}

void Router::follow_links() {
    if (ports_.follow()) {
        static_routes_.restore();
    }
}

/// Linux does not announce all that this depends on.
void Router::follow_ipv6_forwarding() {
    const std::vector<bool> forwards = ports_.forwards_ipv6();
    // The rules and the routes are in place before the first packet is forwarded.
    const bool any = std::ranges::count(forwards, true) != 0;
    if (any) {
        rule_watch_->watch_ipv6(true);
    }
    const bool has_routes = any && kernel_watch_.mirror_ipv6(true);
    for (std::size_t i = 0; i < forwards.size(); ++i) {
        ports_.interfaces()[i]->state().forwards_ipv6 = forwards[i] && has_routes;
    }
    rule_watch_->watch_ipv6(any);
    kernel_watch_.mirror_ipv6(any);
}

void Router::follow_neighbour_tables() {
    for (const Family family : families) {
        twin_thread_->set_neighbour_table_size(family,
                                               kernel::neighbour_table_size(netlink_, family));
    }
}

void Router::follow_upper_links(const std::vector<kernel::Link>& links) {
    ports_.follow_upper_links(links);
    std::vector<std::string> names = ports_.names();
    for (const TwinInterface* interface : ports_.interfaces()) {
        for (const auto& [index, name] : interface->macvlans()) {
            names.push_back(name);
        }
    }
    rule_watch_->set_links(std::move(names));
}

void Router::set_own_ipv6(const std::vector<kernel::Address>& all) {
    std::vector<Ipv6Address> addresses;
    for (const kernel::Address& one : all) {
        addresses.push_back(one.prefix.address.ipv6());
    }
    std::ranges::sort(addresses);
    dataplane_.tables().own_ipv6.replace(
        std::make_unique<std::vector<Ipv6Address>>(std::move(addresses)), dataplane_.tables().rcu);
}

void Router::follow_clock_and_ports() {
    if (const auto step = dataplane_.clock().follow_wall_clock(config_->clock_error);
        std::chrono::abs(step) >= 1ms) {
        log::warning("the system clock stepped by {:+.3f} s", in_seconds(step));
    }
    multicast_.poll();
    if (ports_.poll(multicast_.routes())) {
        follow_links();
    }
}

}  // namespace hoplax
