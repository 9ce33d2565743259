// One measurement of the shipped worker, from a looping file to a null port. A null port never
// pushes back and the file repeats its deadlines, so two DPDK callbacks stand in for a real link
// and real senders. Nothing of them is in hoplaxd.

#include <rte_ethdev.h>

#include "dataplane/wire/filter.hpp"
#include "os/cores.hpp"
#include "tests/bench/loop/peers.hpp"
#include "tests/support/rule_lists.hpp"
#include "text/command_line.hpp"
#include "tools/source/random.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;

struct Gate {
    const Clock* clock = nullptr;
    std::uint64_t backlog = 0;
    bool overload = false;
    std::uint64_t received = 0;
    std::uint64_t sent = 0;
    std::vector<std::uint16_t> ports;
    std::uint16_t next_port = 0;

    static std::uint16_t add_time(std::uint16_t /*port*/, std::uint16_t /*queue*/, rte_mbuf** mbufs,
                                  std::uint16_t count, std::uint16_t /*most*/, void* self) {
        Gate& gate = *static_cast<Gate*>(self);
        const std::uint32_t now = gate.clock->now().short_ntp().bits();
        const std::uint16_t fall = ~__builtin_bswap16(fold_sum(now));
        const std::uint16_t fall_if_wrapped = ~__builtin_bswap16(fold_sum(now + 0xfffeULL));
        for (rte_mbuf* mbuf : std::span(mbufs, count)) {
            auto* header = rte_pktmbuf_mtod_offset(mbuf, std::uint8_t*, EthernetHeader::size);
            if (header[0] == 0x47) {
                // A budget is written back as it was, so that it costs the same here.
                const std::uint32_t moves = header[20] == Option::deadline_type ? ~0U : 0;
                const std::uint32_t time = load_be32(header + 24) + (now & moves);
                store_be32(header + 24, time);
                Ipv4Header(header).mend_checksum((time < now ? fall_if_wrapped : fall) & moves);
            }
        }
        gate.received += count;
        return count;
    }

    /// A million sources in turn, spread over the hosts and nets that the rules name. No file that
    /// fits the cache could hold so many.
    static std::uint16_t vary_sources(std::uint16_t /*port*/, std::uint16_t /*queue*/,
                                      rte_mbuf** mbufs, std::uint16_t count, std::uint16_t /*most*/,
                                      void* self) {
        Gate& gate = *static_cast<Gate*>(self);
        auto number = static_cast<std::uint32_t>(gate.received);
        for (rte_mbuf* mbuf : std::span(mbufs, count)) {
            const Ipv4Header ip = Frame::of(mbuf).ipv4();
            const std::uint32_t source =
                __builtin_bswap32(0x0a80'0000 | (number++ % (1 << 20) * 0x9e37'79b9 & 0x3f'ffff));
            ip.mend_checksum(
                fold_sum(std::uint64_t{load<std::uint32_t>(ip.data() + 12)} + ~source));
            store(ip.data() + 12, source);
        }
        gate.received += count;
        return count;
    }

    /// Each packet is of any of the streams, at random. Its port's last bits go with its hop count.
    static std::uint16_t vary_ports(std::uint16_t /*port*/, std::uint16_t /*queue*/,
                                    rte_mbuf** mbufs, std::uint16_t count, std::uint16_t /*most*/,
                                    void* self) {
        Gate& gate = *static_cast<Gate*>(self);
        std::uint16_t next = gate.next_port;
        for (rte_mbuf* mbuf : std::span(mbufs, count)) {
            const Ipv4Header ip = Frame::of(mbuf).ipv4();
            const int hops = ip.options().empty() ? next : ip.options()[Option::hops_offset] - 1;
            store_be16(ip.data() + ip.size(), gate.ports[next++] + (hops & 7));
        }
        gate.next_port = next;
        return count;
    }

    static std::uint16_t hold_back(std::uint16_t /*port*/, std::uint16_t /*queue*/,
                                   rte_mbuf** /*mbufs*/, std::uint16_t count, void* self) {
        Gate& gate = *static_cast<Gate*>(self);
        const std::uint64_t allowed = gate.overload
                                          ? gate.received / 2
                                          : gate.received - std::min(gate.received, gate.backlog);
        count = static_cast<std::uint16_t>(std::min<std::uint64_t>(count, allowed - gate.sent));
        gate.sent += count;
        return count;
    }
};

struct Trial {
    std::string device;
    std::string peer;
    sched::Settings queue = sched::router_defaults();
    std::uint32_t routes = 0;
    std::size_t rules = 0;
    bool has_flows = false;
    std::uint16_t streams = 0;
    std::string role;
    Gate gate;

    void fill_tables(Dataplane& plane) const {
        ForwardingTables& tables = plane.tables();
        for (PortIndex port = 0; port < 2; ++port) {
            tables.interfaces[interface_of(port)].mac = plane.port(port).device.mac();
            plane.port(port).enabled = true;
            plane.port(port).up = true;
        }
        for (std::uint32_t i = 0; i <= routes; ++i) {
            const auto id = static_cast<NextHopId>(1000 + i % 16);
            tables.next_hops.set(id, NextHop(interface_of(1), MacAddress(2 + (i % 16 << 8))));
            if (!tables.routes.set(
                    {Ipv4Address(i == routes ? 0xc612'0100 : 0x1400'0000 + (i << 8)), 24}, id)) {
                throw Failure("the routes do not fit");
            }
        }
        if (rules != 0) {
            const std::vector<std::string> texts = test::operators_filters(rules);
            const auto classifier = std::make_shared<rules::Classifier>(
                std::vector<Filter>(texts.begin(), texts.end()));
            tables.interfaces[{}].ingress_policy.replace(
                std::make_unique<IngressPolicy>(
                    Policing(),
                    ByFamily<IngressPolicy::Rules>{
                        {classifier, std::vector(rules, MarkAction{1s})}}),
                tables.rcu);
        }
    }

    void add_streams(ForwardingTables& tables) {
        Random random(1);
        gate.ports.resize(1 << 16);
        std::ranges::generate(gate.ports, [&] { return 8 * random.below(streams / 8); });
        rte_eth_add_rx_callback(0, 0, Gate::vary_ports, &gate);
        tables.streams.replace(std::make_unique<StreamTable>(tables.rcu, tables.hash_seed),
                               tables.rcu);
        for (std::uint16_t port = 0; !role.empty() && port < streams; ++port) {
            tables.streams.get()->set(
                {Ipv4Address(0x0a00'0102), Ipv4Address(0xc612'0102), port, 9000},
                {.ports = 2,
                 .hops = Hops(1 + port % 8),
                 .is_first = role == "first",
                 .rate = {100'000'000},
                 .burst = 100'000,
                 .delay = 50ms * (1 + port % 3)});
        }
        tables.interfaces[interface_of(1)].streams_only = role == "only";
    }

    void run() {
        queue.best_effort_aqm = sched::Aqm::none;
        queue.rate = Rate{1'000'000'000'000};
        queue.lead = 20us;
        queue.limit = static_cast<std::uint32_t>(gate.backlog + (gate.overload ? 0 : 256));
        Dataplane plane(
            {{{"in", DeviceName::parse(device)},
              {.name = "out", .device = DeviceName::parse("net_null0,no-rx=1"), .queue = queue}},
             {allowed_cores().back()},
             Idle::spin,
             routes + 1024});
        fill_tables(plane);
        gate.clock = &plane.clock();
        if (peer != "bare") {
            rte_eth_add_rx_callback(0, 0, has_flows ? Gate::vary_sources : Gate::add_time, &gate);
        }
        if (streams != 0) {
            add_streams(plane.tables());
        }
        if (peer.empty()) {
            rte_eth_add_tx_callback(1, 0, Gate::hold_back, &gate);
            plane.start();
        }
        fmt::print("Mpps {}\n",
                   peer.empty()
                       ? measure(plane)
                       : (peer == "bare" ? bare_rate(plane) : rte_sched_rate(plane, gate.backlog)));
    }

    double measure(Dataplane& plane) const {
        std::this_thread::sleep_for(200ms);
        const auto start = std::chrono::steady_clock::now();
        const std::uint64_t before = plane.status(0).counts[Stat::rx_packets];
        std::this_thread::sleep_for(500ms);
        PortStatus in = plane.status(0);
        const double seconds = in_seconds(std::chrono::steady_clock::now() - start);
        PortStatus out = plane.status(1);
        if (total(in.counts.drops) != 0 || (!gate.overload && total(out.counts.drops) != 0) ||
            out.waiting() + 3 * burst_size < gate.backlog) {
            throw Failure("packets were dropped, or the backlog was not held");
        }
        if (rules != 0 && in.counts[Stat::marked] < in.counts[Stat::rx_packets] * 99 / 100) {
            throw Failure("the rules did not mark the packets");
        }
        if (out.counts[Stat::unadmitted] != 0 ||
            (role == "first" &&
             in.counts[Stat::stream_marked] < in.counts[Stat::rx_packets] * 99 / 100)) {
            throw Failure("the packets were not taken for the streams'");
        }
        return static_cast<double>(in.counts[Stat::rx_packets] - before) / seconds / 1e6;
    }
};

}  // namespace
}  // namespace hoplax::bench

int main(int argc, char** argv) {
    using namespace hoplax;
    bench::Trial trial;
    Command command("hoplax-loop", "One measurement for hoplax-bench.");
    command.add({"DEVICE", "", "The port that frames come from", true}, trial.device);
    command.add({"--peer", "bare|rte_sched", "Measure this in place of the worker"}, trial.peer);
    command.add({"--policy", "NAME", "The policy"}, trial.queue.policy, parse_choice,
                sched::Policies::names);
    command.add({"--backlog", "N", "The packets to hold waiting"}, trial.gate.backlog,
                parse_integer, 0, 1'000'000);
    command.add({"--routes", "N", "Further /24 routes"}, trial.routes, parse_integer, 0, 1'000'000);
    command.flag("--overload", trial.gate.overload, "Let out only half of what comes");
    command.add({"--rules", "N", "Mark by the last of so many rules"}, trial.rules, parse_integer,
                0, 256);
    command.flag("--flows", trial.has_flows, "Give plain packets a million sources");
    command.add({"--streams", "N", "Spread the packets over so many source ports"}, trial.streams,
                parse_integer, 8, StreamTable::capacity);
    command.add({"--role", "first|only", "Admit those, as their first router or with streams_only"},
                trial.role);
    command.action([&] { trial.run(); });
    return command.run(argc, argv);
}
