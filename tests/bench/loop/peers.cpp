#include "tests/bench/loop/peers.hpp"

#include <rte_lcore.h>
#include <rte_mbuf.h>
#include <rte_sched.h>

#include <bit>
#include <set>

#include "os/cores.hpp"
#include "text/units.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;

/// `between` gets each burst, and leaves in it what is to be sent.
template <class Between>
double rate_with(Dataplane& plane, Between between) {
    run_on(std::array{allowed_cores().back()});
    double rate = 0;
    for (const Duration length : {200ms, 500ms}) {
        const auto start = std::chrono::steady_clock::now();
        double sent = 0;
        while (std::chrono::steady_clock::now() - start < length) {
            Batch<rte_mbuf*> mbufs;
            plane.port(0).device.receive(0, mbufs);
            between(mbufs);
            sent += static_cast<double>(plane.port(1).device.ring(0).transmit(mbufs));
        }
        rate = sent / in_seconds(length) / 1e6;
    }
    return rate;
}

using RteSched = std::unique_ptr<rte_sched_port, void (*)(rte_sched_port*)>;
/// For each traffic class. Zero leaves it out.
using QueueSizes = std::array<std::uint16_t, RTE_SCHED_TRAFFIC_CLASSES_PER_PIPE>;

/// No rate ever holds a packet back.
RteSched make_rte_sched(std::uint32_t pipes, const QueueSizes& sizes) {
    constexpr std::uint64_t bytes_per_second = 12'500'000'000;
    rte_sched_pipe_params pipe{.tb_rate = bytes_per_second / 2,
                               .tb_size = 1'000'000,
                               .tc_period = 10,
                               .tc_ov_weight = 1,
                               .wrr_weights = {1, 1, 1, 1}};
    rte_sched_subport_profile_params profile{
        .tb_rate = bytes_per_second, .tb_size = 1'000'000, .tc_period = 10};
    rte_sched_subport_params subport{.n_pipes_per_subport_enabled = pipes,
                                     .pipe_profiles = &pipe,
                                     .n_pipe_profiles = 1,
                                     .n_max_pipe_profiles = 1};
    for (std::size_t i = 0; i < sizes.size(); ++i) {
        subport.qsize[i] = sizes.at(i);
        pipe.tc_rate[i] = sizes.at(i) != 0 ? pipe.tb_rate : 0;
        profile.tc_rate[i] = profile.tb_rate;
    }
    rte_sched_port_params port{.name = "peer",
                               .rate = bytes_per_second,
                               .mtu = 1522,
                               .frame_overhead = 24,
                               .n_subports_per_port = 1,
                               .subport_profiles = &profile,
                               .n_subport_profiles = 1,
                               .n_max_subport_profiles = 1,
                               .n_pipes_per_subport = pipes};
    RteSched made(rte_sched_port_config(&port), rte_sched_port_free);
    int error = made == nullptr ? -1 : rte_sched_subport_config(made.get(), 0, &subport, 0);
    for (std::uint32_t i = 0; i < pipes && error == 0; ++i) {
        error = rte_sched_pipe_config(made.get(), 0, i, 0);
    }
    if (error != 0 || rte_sched_subport_tc_ov_config(made.get(), 0, false) != 0) {
        throw Failure("cannot set up rte_sched");
    }
    return made;
}

/// Empties it.
std::size_t busy_pipes_of(rte_sched_port* scheduler, std::size_t waiting) {
    std::set<std::uint32_t> pipes;
    for (rte_mbuf* mbuf = nullptr; waiting != 0;) {
        if (rte_sched_port_dequeue(scheduler, &mbuf, 1) == 1) {
            pipes.insert(mbuf->hash.sched.queue_id / RTE_SCHED_QUEUES_PER_PIPE);
            rte_pktmbuf_free(mbuf);
            --waiting;
        }
    }
    return pipes.size();
}

/// `classify` gives each packet of a burst its pipe and class.
template <class Classify>
PeerRun forward_through(rte_sched_port* scheduler, Dataplane& plane, std::size_t backlog,
                        Classify classify) {
    ForwardingTables& tables = plane.tables();
    Interface& out = tables.interfaces[interface_of(1)];
    const sched::LinkDelay no_delay({}, router_tick_rate);
    Burst burst;
    std::size_t waiting = 0;
    std::size_t dropped = 0;
    const double mpps = rate_with(plane, [&](Batch<rte_mbuf*>& mbufs) {
        burst.mbufs = mbufs;
        burst.begin(tables.interfaces[{}], 0, plane.clock().now());
        step::parse(burst, tables);
        step::accept(burst, tables);
        step::route(burst, tables);
        classify(burst);
        const std::size_t taken = rte_sched_port_enqueue(scheduler, mbufs.data(), mbufs.size());
        dropped += mbufs.size() - taken;
        waiting += taken;
        const std::size_t due = std::min(waiting - std::min(waiting, backlog), burst_size);
        mbufs.resize(due == 0 ? 0 : rte_sched_port_dequeue(scheduler, mbufs.data(), due));
        waiting -= mbufs.size();
        std::array<Packet*, burst_size> leaving;
        std::ranges::transform(mbufs, leaving.begin(), [](rte_mbuf* mbuf) {
            __builtin_prefetch(&record_of(mbuf));  // as our own queue does
            __builtin_prefetch(Frame::of(mbuf).data, 1);
            return &record_of(mbuf);
        });
        step::depart(std::span(leaving).first(mbufs.size()), {burst.now, no_delay, tables, 0}, out,
                     mbufs.data(), out.counters[0]);
    });
    if (dropped > backlog) {
        throw Failure("rte_sched's queues were too short for {} packets", dropped);
    }
    return {mpps, waiting, busy_pipes_of(scheduler, waiting)};
}

PeerRun run_with_a_pipe_for_each(std::span<const CircuitConfig> circuits, Dataplane& plane,
                                 std::size_t backlog) {
    constexpr std::uint32_t best_effort = RTE_SCHED_TRAFFIC_CLASS_BE;
    std::vector<CircuitTable::Entry> entries;
    for (CircuitId pipe = 0; pipe < circuits.size(); ++pipe) {
        for (const Prefix& to : circuits[pipe].to) {
            entries.push_back({to, CircuitTable::Direction::to, {pipe}});
        }
    }
    const CircuitTable table(entries, {});
    QueueSizes sizes{};
    sizes.front() = sizes.at(best_effort) = 32;  // 16 and 64 are no faster
    const RteSched scheduler = make_rte_sched(std::bit_ceil<std::uint32_t>(circuits.size()), sizes);
    return forward_through(scheduler.get(), plane, backlog, [&](const Burst& burst) {
        step::find_circuits(burst, burst.forwarding, table);
        for (std::size_t i = 0; i < burst.mbufs.size(); ++i) {
            const Packet& packet = burst.packet(i);
            rte_sched_port_pkt_write(scheduler.get(), burst.mbufs[i], 0, packet.circuit,
                                     packet.has_deadline() ? 0 : best_effort, 0, RTE_COLOR_GREEN);
        }
    });
}

}  // namespace

double bare_rate(Dataplane& plane) {
    return rate_with(plane, [](Batch<rte_mbuf*>&) {});
}

PeerRun run_rte_sched(Dataplane& plane, std::span<const CircuitConfig> circuits,
                      std::size_t backlog) {
    if (!circuits.empty()) {
        return run_with_a_pipe_for_each(circuits, plane, backlog);
    }
    constexpr std::uint32_t pipes = 64;
    QueueSizes sizes;
    sizes.fill(256);
    const RteSched scheduler = make_rte_sched(pipes, sizes);
    return forward_through(scheduler.get(), plane, backlog, [&](const Burst& burst) {
        for (std::size_t i = 0; i < burst.mbufs.size(); ++i) {
            const std::uint32_t pipe = burst.data[i][43] % pipes;  // by source port
            rte_sched_port_pkt_write(scheduler.get(), burst.mbufs[i], 0, pipe,
                                     (burst.packet(i).hops - 1) % 8, 0, RTE_COLOR_GREEN);
        }
    });
}

}  // namespace hoplax::bench
