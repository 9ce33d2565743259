#include "control/health.hpp"

#include <fmt/ranges.h>

namespace hoplax::health {

void check_tables(Warnings& found, const ForwardingTables& tables, const RouteMirror& mirror,
                  const MulticastMirror& multicast, const std::vector<std::string>& bypassed) {
    if (!bypassed.empty()) {
        found.push_back(fmt::format("forwarded packets BYPASS {}, since linux_rules is \"bypass\"",
                                    fmt::join(bypassed, "; ")));
    }
    if (tables.ipv6_routes.lacks_memory()) {
        found.push_back(
            fmt::format("IPv6 goes through Linux, for want of memory for its routes; reserve {} MB "
                        "more of hugepages, and restart",
                        tables.ipv6_routes.memory_wanted() >> 20));
    } else if (mirror.spilled() != 0) {
        found.emplace_back(
            "the route table is full, so further routes, and those that cover them, go through "
            "Linux; raise max_routes");
    }
    for (const Family family : families) {
        if (multicast.is_configured(family) && tables.detour[family]) {
            found.push_back(
                fmt::format("the [[multicast]] routes of {} forward nothing, since Linux's rules "
                            "must see the packets and Linux lacks those routes; give them to "
                            "smcroute, or set linux_rules = \"bypass\"",
                            name_of(family)));
        }
    }
}

void check_clock(Warnings& found, const ClockError& error, bool is_synchronised,
                 bool discard_needs_sync) {
    if (error != ClockError()) {
        found.emplace_back(
            "clock_offset or clock_drift makes this router's clock wrong on purpose");
    }
    if (!is_synchronised) {
        found.push_back(
            fmt::format("the clock is not synchronised, so deadlines may be misread, though "
                        "budgets are not; {}",
                        discard_needs_sync ? "no packet counts as expired meanwhile"
                                           : "`hoplax doctor` says more"));
    }
}

void check_ports(Warnings& found, const PortSet& ports, Dataplane& dataplane) {
    for (const TwinInterface* interface : ports.interfaces()) {
        if (!interface->master().empty()) {
            found.push_back(
                fmt::format("port {}: its twin is in the {}, so all that it receives goes through "
                            "Linux, which is slower",
                            interface->name(), interface->master()));
        }
    }
    for (const ManagedPort& port : ports.ports()) {
        if (const auto& refused = port.supervisor().refused_macs(); !refused.empty()) {
            found.push_back(fmt::format(
                "port {}: its device has no place for {} multicast or virtual MACs, such as {}; if "
                "it is a VF, run `ip link set PF vf N trust on` on its host",
                port.config().name, refused.size(), refused.front().text()));
        }
        if (const auto& share = port.config().reservable;
            share && !share->of(dataplane.port(port.index()).plan.queue.rate)) {
            found.push_back(fmt::format(
                "port {}: it admits every stream, since `reservable` is a share and its rate is "
                "unknown; give it a `rate`",
                port.config().name));
        }
    }
}

void check_circuit_buffers(Warnings& found, const Config& config, Dataplane& dataplane) {
    for (PortIndex port = 0; const PortConfig& configured : config.ports) {
        const PortPlan& plan = dataplane.port(port).plan;
        const std::size_t wanted =
            auto_circuit_buffers(config.circuits_of(port++), plan.queue.rate);
        const std::size_t made =
            sched::class_names.size() * plan.queue.capacity + plan.circuit_buffers;
        if (!configured.circuit_buffers && wanted > 2 * made) {
            found.push_back(
                fmt::format("port {}: its circuits want more than twice the {} buffers that it "
                            "started with, so "
                            "they may drop early; restart hoplaxd to have more made",
                            configured.name, made));
        }
    }
}

void check_lateness(Warnings& found, const PortSet& ports, Dataplane& dataplane,
                    std::vector<LateWatch>& watches) {
    constexpr auto deadline_class = static_cast<std::size_t>(sched::TrafficClass::deadline);
    watches.resize(ports.ports().size());
    for (const ManagedPort& port : ports.ports()) {
        PortStatus status = dataplane.status(port.index());
        const std::uint64_t shed = status.counts[DropReason::over_share];
        if (watches[port.index()].note({LateWatch::Clock::now(),
                                        status.classes[deadline_class].waits.total() + shed,
                                        status.counts[Stat::late] + shed})) {
            // With no figures, since a warning is logged again when its text changes.
            found.push_back(fmt::format(
                "port {}: {}% or more of its packets with a deadline leave late or are dropped as "
                "over_share; if `hoplax top` shows them waiting or dropped here, give deadlines to "
                "less traffic, or limit it with `police_rate` or `reservable`",
                port.config().name, LateWatch::least_percent));
        }
    }
}

}  // namespace hoplax::health
