#include "control/router.hpp"

#include <fmt/format.h>

#include "control/planning.hpp"
#include "os/clock_sync.hpp"
#include "os/log.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

std::vector<std::string> port_names(const Config& config) {
    std::vector<std::string> names;
    std::ranges::transform(config.ports, std::back_inserter(names), &PortConfig::name);
    return names;
}

}  // namespace

Router::Router(EventLoop& loop, const Config& config)
    : loop_(loop),
      static_routes_(netlink_),
      underlays_(take_interfaces(config)),
      dataplane_(plan_for(config, netlink_)),
      mirror_(dataplane_.tables(), make_twins(config)),
      kernel_watch_(loop, mirror_,
                    {.links_changed = [this] { follow_links(); },
                     .twin_was_off = [this] { static_routes_.restore(); },
                     .links_listed = [this](const auto& links) { follow_macvlans(links); },
                     .ipv6_addresses_listed = [this](const auto& all) { set_own_ipv6(all); }}),
      captures_(loop, dataplane_) {
    start_threads(config);
    follow_links();
    take_up(config);
    follow_timer_ = loop_.every(100ms, [this] {
        follow_clock_and_ports();
        follow_ipv6_forwarding();
        note_odd_deadlines();
    });
    trouble_timer_ = loop_.every(2s, [this] { look_for_trouble(); });
    set_twins_persistent(true);  // last, so that a start that fails leaves no new ones behind
}

void Router::reconfigure(const Config& config) {
    for (std::size_t i = 0; i < ports_.size(); ++i) {
        ports_[i].reconfigure(config.ports[i]);
    }
    take_up(config);
}

void Router::take_up(const Config& config) {
    std::optional<Duration> least_stale;
    for (const PortConfig& port : config.ports) {
        if (const auto stale = port.queue.stale_after) {
            least_stale = std::min(*stale, least_stale.value_or(*stale));
        }
    }
    dataplane_.odd_deadlines().set_too_late(least_stale);
    dataplane_.tables().hops.default_count = config.hops.default_count;
    discard_needs_sync_ = config.discard_needs_sync;
    keep_twins_ = config.keep_twins;
    clock_error_ = config.clock_error;
    dataplane_.clock().follow_wall_clock(clock_error_);
    rule_watch_->set_mode(config.linux_rules);
    if (!config.turns_ipv6_on) {
        ipv6_forwarding_.reset();
    } else if (!ipv6_forwarding_) {
        ipv6_forwarding_.emplace(netlink_, port_names(config));
    }
    static_routes_.configure(config.routes);
    follow_ipv6_forwarding();
    kernel_watch_.catch_up();
    look_for_trouble();
}

PortIndex Router::port_named(const std::string& name) const {
    Node::Keys names;
    for (const ManagedPort& port : ports_) {
        if (names.emplace_back(port.config().name) == name) {
            return static_cast<PortIndex>(names.size() - 1);
        }
    }
    throw InputError("there is no port \"{}\"; {}", name, suggestion(name, names));
}

void Router::look_for_trouble() {
    std::vector<std::string> found;
    if (const auto rules = rule_watch_->bypassed(); !rules.empty()) {
        found.push_back(fmt::format("forwarded packets BYPASS {}, since linux_rules is \"bypass\"",
                                    fmt::join(rules, "; ")));
    }
    if (dataplane_.tables().ipv6_routes.lacks_memory()) {
        found.push_back(
            fmt::format("IPv6 goes through Linux, for want of memory for its routes; reserve {} MB "
                        "more of hugepages, and restart",
                        dataplane_.tables().ipv6_routes.memory_wanted() >> 20));
    } else if (mirror_.spilled() != 0) {
        found.emplace_back(
            "the route table is full, so further routes, and those that cover them, go through "
            "Linux; raise max_routes");
    }
    if (clock_error_ != ClockError()) {
        found.emplace_back(
            "clock_offset or clock_drift makes this router's clock wrong on purpose");
    }
    const bool synchronised = clock_is_synchronised();
    if (!synchronised) {
        found.push_back(
            fmt::format("the clock is not synchronised, so deadlines may be misread, though "
                        "budgets are not; {}",
                        discard_needs_sync_ ? "no packet counts as expired meanwhile"
                                            : "`hoplax doctor` says more"));
    }
    for (ManagedPort& port : ports_) {
        port.suspend_expiry(discard_needs_sync_ && !synchronised);
        if (const auto& refused = port.link().keeper().refused_macs(); !refused.empty()) {
            found.push_back(fmt::format(
                "port {}: its device has no place for {} multicast or virtual MACs, such as {}; if "
                "it is a VF, run `ip link set PF vf N trust on` on its host",
                port.config().name, refused.size(), refused.front().text()));
        }
    }
    for (const std::string& warning : found) {
        if (std::ranges::count(warnings_, warning) == 0) {
            log::warning("{}", warning);
        }
    }
    warnings_ = std::move(found);
}

std::vector<std::string> Router::warnings() const {
    std::vector<std::string> all = warnings_;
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

Router::Underlays Router::take_interfaces(const Config& config) {
    check_against_machine(config, netlink_);
    Underlays underlays(config.ports.size());
    for (std::size_t i = 0; i < underlays.size(); ++i) {
        const PortConfig& port = config.ports[i];
        if (port.device.interface.empty()) {
            continue;
        }
        underlays[i] = std::make_unique<kernel::Underlay>(
            netlink_, port.device, std::max<std::size_t>(config.cores.size(), 1));
        if (port.mtu && kernel::set_mtu(netlink_, underlays[i]->index(), *port.mtu) != 0) {
            throw InputError("{}: {} refuses an MTU of {}", port.where, port.device.interface,
                             *port.mtu);
        }
    }
    return underlays;
}

std::vector<int> Router::make_twins(const Config& config) {
    kernel::Twin::remove_orphans(netlink_, config.socket, port_names(config));
    std::vector<int> twins;
    bool any_is_inherited = false;
    for (const PortConfig& port : config.ports) {
        const auto index = static_cast<PortIndex>(ports_.size());
        const kernel::Twin& twin =
            ports_.emplace_back(netlink_, dataplane_, index, port, underlays_[index], config.socket)
                .interface()
                .twin();
        twins.push_back(twin.index());
        any_is_inherited |= twin.is_inherited();
    }
    if (any_is_inherited) {
        static_routes_.inherit(twins);
    }
    return twins;
}

void Router::prepare_clean_stop() {
    set_twins_persistent(keep_twins_);
    if (keep_twins_ && ipv6_forwarding_) {
        ipv6_forwarding_->keep();
    }
}

void Router::set_twins_persistent(bool stay) {
    for (ManagedPort& port : ports_) {
        port.interface().twin().set_persistent(stay);
    }
}

void Router::start_threads(const Config& config) {
    dataplane_.start();  // first, since it moves this thread, and so later ones, off its cores
    std::vector<const kernel::Twin*> twins;
    for (ManagedPort& port : ports_) {
        twins.push_back(&port.interface().twin());
    }
    twin_thread_.emplace(dataplane_, std::move(twins), config.idle);
    rule_watch_.emplace(port_names(config), config.linux_rules, dataplane_.tables().detour);
}

const RouteMirror& Router::mirror() {
    kernel_watch_.catch_up();
    return mirror_;
}

void Router::follow_links() {
    for (std::size_t index = 0; index < ports_.size(); ++index) {
        const Port& state = dataplane_.port(static_cast<PortIndex>(index));
        const bool was_up = state.up;
        ports_[index].follow();
        if (state.up && !was_up) {
            static_routes_.restore();
        }
    }
}

/// Linux does not announce all that this depends on.
void Router::follow_ipv6_forwarding() {
    std::vector<bool> forwards;
    for (const ManagedPort& port : ports_) {
        forwards.push_back(kernel::forwards_ipv6(port.config().name));
    }
    // The rules and the routes are in place before the first packet is forwarded.
    const bool any = std::ranges::count(forwards, true) != 0;
    if (any) {
        rule_watch_->watch_ipv6(true);
        kernel_watch_.mirror_ipv6(true);
    }
    for (std::size_t i = 0; i < forwards.size(); ++i) {
        dataplane_.tables().interfaces[static_cast<InterfaceIndex>(i)].forwards_ipv6 = forwards[i];
    }
    rule_watch_->watch_ipv6(any);
    kernel_watch_.mirror_ipv6(any);
}

void Router::follow_macvlans(const std::vector<kernel::Link>& links) {
    std::vector<std::string> names;
    for (ManagedPort& port : ports_) {
        port.follow_macvlans(links);
        names.push_back(port.config().name);
        for (const auto& [index, name] : port.interface().macvlans()) {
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
    if (const auto step = dataplane_.clock().follow_wall_clock(clock_error_);
        std::chrono::abs(step) >= 1ms) {
        log::warning("the system clock stepped by {:+.3f} s", in_seconds(step));
    }
    // Linux tells of its own interfaces, but DPDK's must be asked.
    if (std::ranges::any_of(underlays_, std::logical_not())) {
        follow_links();
    }
    for (ManagedPort& port : ports_) {
        port.poll();
    }
}

}  // namespace hoplax
