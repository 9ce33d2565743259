#include "tests/bench/loop/tables.hpp"

#include "control/ports/compile_policy.hpp"
#include "dataplane/forward/key_flows.hpp"
#include "tests/support/workload.hpp"

namespace hoplax::bench {
namespace {

constexpr std::size_t first_neighbour = NextHopTable::fixed_ids;
constexpr std::size_t first_gateway = first_neighbour + max_interfaces;

void add_route(ForwardingTables& tables, const Prefix& to, std::size_t place, InterfaceIndex out) {
    const auto id = static_cast<NextHopId>(place);
    tables.next_hops.set(id, NextHop(out, MacAddress(2 + (place << 8))));
    if (!tables.routes_of(to.family()).set(to, id)) {
        throw Failure("the routes do not fit");
    }
}

}  // namespace

void configure(Dataplane& plane, const Config& config) {
    ForwardingTables& tables = plane.tables();
    tables.hash_seed = 1;
    seed_flow_keys(1);
    tables.hops.default_count = config.hops.default_count;
    std::uint8_t place = 0;
    for (const InterfaceConfig* its : config.interfaces()) {
        Interface& interface = tables.interfaces[InterfaceIndex{place}];
        Port& port = plane.port(interface.port);
        port.enabled = true;
        port.up = true;
        interface.mac = port.device.mac();
        interface.forwards_ipv6 = config.turns_ipv6_on();
        interface.streams_only = its->streams_only;
        interface.ingress_policy.replace(compile_policy(*its, tables.interfaces), tables.rcu);
        for (const Prefix& own : its->addresses) {
            const Ipv4Address neighbour(own.address.ipv4().bits() + 1);
            add_route(tables, {neighbour, 32}, first_neighbour + place, interface.index);
            tables.hops.set(neighbour, config.hops.default_count, std::chrono::milliseconds(20));
        }
        ++place;
    }
}

void add_routes(ForwardingTables& tables, ByFamily<std::uint32_t> counts) {
    for (std::uint32_t i = 0; i < counts.ipv4; ++i) {
        add_route(tables, {test::route_number(i), 24}, first_gateway + i % 16, interface_of(1));
    }
    for (std::uint32_t i = 0; i < counts.ipv6; ++i) {
        add_route(tables, {test::ipv6_route_number(i), 48}, first_gateway + i % 16,
                  interface_of(1));
    }
}

void admit_streams(ForwardingTables& tables, std::uint16_t count, bool is_first) {
    tables.streams.replace(std::make_unique<StreamTable>(tables.rcu, tables.hash_seed), tables.rcu);
    for (std::uint16_t port = 0; port < count; ++port) {
        tables.streams.get()->set({Ipv4Address(0x0a00'0102), Ipv4Address(0xc612'0102), port, 9000},
                                  {.ports = 2,
                                   .hops = Hops(1 + port % 8),
                                   .is_first = is_first,
                                   .rate = {100'000'000},
                                   .burst = 100'000,
                                   .delay = std::chrono::milliseconds(50 * (1 + port % 3))});
    }
}

}  // namespace hoplax::bench
