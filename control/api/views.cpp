#include "control/api/views.hpp"

#include "control/hops/hop_cache.hpp"
#include "control/router.hpp"
#include "text/json.hpp"

namespace hoplax::views {
namespace {

Json bits_per_second(std::optional<Rate> rate) {
    return rate ? Json(rate->bits_per_second) : Json();
}

void add_counts(const PortStatus& status, Json& row) {
    for (std::size_t i = 0; i < stat_texts.size(); ++i) {
        row[stat_texts[i].name] = status.counts.stats[i];
    }
    row["dropped"] = total(status.counts.drops);
    row["to_linux"] = total(status.counts.to_linux);
    for (std::size_t i = 0; i < punt_names.size(); ++i) {
        row["to_linux_by_reason"][punt_names[i]] = status.counts.to_linux[i];
    }
    row["waiting"] = status.waiting();
}

Json buckets_json(const TimeHistogram& times) {
    const auto milliseconds = [](sched::Ticks ticks) {
        return static_cast<double>(ticks) * 1000 / static_cast<double>(router_tick_rate.per_second);
    };
    Json buckets = Json::array();
    for (std::size_t i = 0; i < times.counts.size(); ++i) {
        if (times.counts[i] != 0) {
            buckets.push_back(
                {{"up_to_ms", milliseconds(TimeBuckets::top_of(i))}, {"packets", times.counts[i]}});
        }
    }
    return buckets;
}

Json class_json(const ClassStatus& status) {
    return {{"packets", status.packets},
            {"bytes", status.bytes},
            {"sent", status.waits.total()},
            {"wait_buckets", buckets_json(status.waits)}};
}

/// Null for a device with no link.
Json ring_json(const Layout& layout, const PortStatus& status) {
    if (layout.quirks.ring_report == RingReport::no_ring) {
        return {};
    }
    return {{"measured", layout.measures_ring()},
            {"descriptors",
             layout.transmit_descriptors != 0 ? Json(layout.transmit_descriptors) : Json()},
            {"wait_buckets", buckets_json(status.ring_delays)}};
}

std::string_view action_of(const kernel::Route& route) {
    if (route.type != kernel::Route::Type::unicast) {
        return route.type == kernel::Route::Type::local ? "local" : "blackhole";
    }
    return route.is_on_link() ? "connected" : "forward";
}

Json paths_of(const Router& router, const RouteMirror& mirror, const kernel::Route& route) {
    Json paths = Json::array();
    for (const kernel::Path& path : route.paths) {
        if (const auto out = mirror.links().interface_with(path.link); !path.dead) {
            paths.push_back({{"via", path.has_gateway() ? Json(path.gateway.text()) : Json()},
                             {"port", out ? Json(router.name_of(*out)) : Json()},
                             {"weight", path.weight}});
        }
    }
    return paths;
}

}  // namespace

Json ports(Router& router) {
    Json list = Json::array();
    for (const TwinInterface* twin : router.port_set().interfaces()) {
        const Interface& interface = twin->state();
        const bool is_vlan = interface.vlan != 0;
        const ManagedPort& port = router.ports()[interface.port];
        const Port& state = router.dataplane().port(interface.port);
        const PortStatus status = router.dataplane().status_of(interface.index);
        const bool is_on = interface.enabled && (is_vlan || state.enabled);
        Json row{{"name", twin->name()},
                 {"device", port.config().device.text},
                 {"parent", is_vlan ? Json(port.config().name) : Json()},
                 {"vlan", is_vlan ? Json(interface.vlan) : Json()},
                 {"state", !is_on ? "down" : (state.up ? "up" : "no-carrier")},
                 {"mac", interface.mac.load().text()},
                 {"mtu", interface.mtu.load()},
                 {"link_bits_per_second", bits_per_second(port.carrier().speed)},
                 {"rate_bits_per_second", bits_per_second(state.plan.queue.rate)},
                 {"forwards_ipv6", interface.forwards_ipv6.load()},
                 {"virtual_macs", Json::array()}};
        for (const MacAddress mac : twin->virtual_macs()) {
            row["virtual_macs"].push_back(mac.text());
        }
        add_counts(status, row);
        const Layout& layout = state.device.layout();
        row["driver"] = layout.driver;
        row["rx_queues"] = layout.receive_queues;
        row["tx_queues"] = layout.transmit_queues;
        row["ring"] = is_vlan ? Json() : ring_json(layout, status);
        row["device_resets"] = is_vlan ? 0 : port.supervisor().resets();
        row["device_tx_packets"] = status.of_device.sent;
        row["device_counters"] = status.of_device.troubles;
        list.push_back(std::move(row));
    }
    return list;
}

Json queues(Router& router) {
    Json list = Json::array();
    for (std::size_t index = 0; index < router.ports().size(); ++index) {
        const PortStatus status = router.dataplane().status(static_cast<PortIndex>(index));
        const PortPlan& plan = router.dataplane().port(static_cast<PortIndex>(index)).plan;
        Json row{{"port", plan.name},
                 {"policy", name_of(plan.queue.policy)},
                 {"discard", name_of(plan.queue.discard)},
                 {"limit", plan.queue.limit},
                 {"circuits", router.config().circuits_of(static_cast<PortIndex>(index)).size()},
                 {"circuit_buffers", plan.circuit_buffers},
                 {"rate_bits_per_second", bits_per_second(plan.queue.rate)}};
        for (std::size_t i = 0; i < status.classes.size(); ++i) {
            row["classes"][sched::class_names[i]] = class_json(status.classes[i]);
        }
        list.push_back(std::move(row));
    }
    return list;
}

Json drops(Router& router) {
    Json list = Json::array();
    for (const TwinInterface* twin : router.port_set().interfaces()) {
        const PortStatus status = router.dataplane().status_of(twin->state().index);
        for (std::size_t i = 0; i < drop_reasons.size(); ++i) {
            if (status.counts.drops[i] != 0) {
                list.push_back({{"port", twin->name()},
                                {"reason", drop_reasons[i].name},
                                {"packets", status.counts.drops[i]},
                                {"meaning", drop_reasons[i].meaning}});
            }
        }
    }
    return list;
}

Json rtp_counts(const CountedRule& rule) {
    const auto timed = static_cast<double>(rule.counts.rtp_timed);
    return {{"rtp_timed", rule.counts.rtp_timed},
            {"rtp_delay_ms", timed != 0 ? Json(1000 * rule.rtp_delay_seconds() / timed) : Json()},
            {"not_rtp", rule.counts.not_rtp},
            {"rtp_no_room", rule.counts.rtp_no_room}};
}

Json rules(Router& router) {
    Json list = Json::array();
    for (const TwinInterface* twin : router.port_set().interfaces()) {
        for (const CountedRule& rule : twin->rules()) {
            const bool marks = rule.kind == CountedRule::Kind::mark;
            list.push_back({{"port", twin->name()},
                            {"kind", rule.kind_name()},
                            {"name", rule.name},
                            {"filter", rule.filter},
                            {"packets", rule.counts.packets},
                            {"bytes", rule.counts.bytes},
                            {"unmarked", marks ? Json(rule.counts.unmarked) : Json()},
                            {"late", marks ? Json(rule.counts.late) : Json()}});
            if (rule.since == Since::rtp) {
                list.back().update(rtp_counts(rule));
            }
        }
    }
    return list;
}

Json neighbours(Router& router) {
    Json list = Json::array();
    const NeighbourMirror& mirror = router.mirror().neighbours();
    for (const auto& [adjacency, neighbour] : mirror.all()) {
        if (!adjacency.address.is_ipv6() ||
            router.dataplane().tables().interfaces[adjacency.interface].forwards_ipv6 ||
            mirror.is_next_hop(adjacency)) {
            list.push_back({{"address", adjacency.address.text()},
                            {"port", router.name_of(adjacency.interface)},
                            {"mac", neighbour.mac ? Json(neighbour.mac->text()) : Json()},
                            {"state", neighbour.state}});
        }
    }
    return list;
}

Json clocks(Router& router) {
    Json list = Json::array();
    for (const auto& [source, suspect] : router.wrong_clocks().suspects()) {
        list.push_back({{"source", source.text()},
                        {"port", suspect.port},
                        {"laxity_s", suspect.laxity.count()},
                        {"age_s", in_seconds(WrongClocks::Clock::now() - suspect.seen_at)}});
    }
    return list;
}

Json multicast(Router& router) {
    Json list = Json::array();
    for (const MulticastRoute& route : router.multicast_routes()) {
        std::vector<std::string> to;
        for (const MulticastRoute::Branch branch : route.branches) {
            to.push_back(router.name_of(branch.out));
        }
        ForwardingTables& tables = router.dataplane().tables();
        const bool is_left_to_linux =
            tables.detour[route.group.family()] ||
            (route.group.is_ipv6() && !tables.interfaces[route.in].forwards_ipv6);
        list.push_back(
            {{"group", route.group.text()},
             {"source", route.source.is_unspecified() ? Json() : Json(route.source.text())},
             {"from", router.name_of(route.in)},
             {"to", to},
             {"origin", route.is_in_linux ? "linux" : "configuration"},
             {"action", is_left_to_linux ? "linux" : "forward"}});
    }
    return list;
}

Json path(const FoundPath& found, int fallback) {
    return {{"hops", found.routers.value_or(fallback)},
            {"method", found.routers ? name_of(found.method) : "default"},
            {"failure", found.failure.empty() ? Json() : Json(found.failure)},
            {"round_trip_ms", found.round_trip ? Json(in_milliseconds(*found.round_trip)) : Json()},
            {"path_delay_ms", found.round_trip ? Json(in_milliseconds(*found.delay())) : Json()}};
}

Json hops(const HopCache& cache) {
    Json list = Json::array();
    for (const auto& [host, entry] : cache.entries()) {
        Json row{{"host", host.text()}};
        row.update(path(entry.path.value_or(FoundPath()), cache.settings().default_count));
        row["age_s"] =
            entry.path ? Json(in_seconds(HopCache::Clock::now() - entry.found_at)) : Json();
        row["too_long_for"] = entry.overrun
                                  ? Json{{"what", entry.overrun->whose},
                                         {"deadline_ms", in_milliseconds(entry.overrun->deadline)}}
                                  : Json();
        list.push_back(std::move(row));
    }
    return list;
}

Json routes(Router& router, std::optional<Prefix> after) {
    const RouteMirror& mirror = router.mirror();
    const auto& detour = router.dataplane().tables().detour;
    constexpr std::size_t routes_per_page = 1000;
    Json list = Json::array();
    // Dead routes are not listed, and there may be a million in a row.
    for (std::size_t seen = 0; list.size() < routes_per_page && seen < 20 * routes_per_page &&
                               (after = mirror.rib().next_prefix(after));
         ++seen) {
        const auto choice = mirror.rib().choose(*after);
        if (!choice) {
            continue;
        }
        const kernel::Route& route = choice->route;
        std::string_view obstacle = mirror.obstacle_to(*choice);
        if (obstacle.empty() && detour[after->family()] &&
            route.type != kernel::Route::Type::local) {
            obstacle = "Linux has rules for forwarded packets; see `show ports`";
        }
        list.push_back({{"to", after->text()},
                        {"action", obstacle.empty() ? action_of(route) : "linux"},
                        {"reason", obstacle.empty() ? Json() : Json(obstacle)},
                        {"metric", route.metric},
                        {"mtu", route.mtu == 0 ? Json() : Json(route.mtu)},
                        {"paths", paths_of(router, mirror, route)}});
    }
    return after ? Json{{"routes", list}, {"next", after->text()}} : Json{{"routes", list}};
}

}  // namespace hoplax::views
