#include "tests/bench/loop/peers.hpp"

#include <rte_lcore.h>
#include <rte_mbuf.h>
#include <rte_sched.h>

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

constexpr std::uint32_t pipes = 64;

rte_sched_port* make_rte_sched() {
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
    std::ranges::fill(pipe.tc_rate, pipe.tb_rate);
    std::ranges::fill(profile.tc_rate, profile.tb_rate);
    std::ranges::fill(subport.qsize, 256);
    rte_sched_port_params port{.name = "peer",
                               .rate = bytes_per_second,
                               .mtu = 1522,
                               .frame_overhead = 24,
                               .n_subports_per_port = 1,
                               .subport_profiles = &profile,
                               .n_subport_profiles = 1,
                               .n_max_subport_profiles = 1,
                               .n_pipes_per_subport = pipes};
    rte_sched_port* made = rte_sched_port_config(&port);
    int error = made == nullptr ? -1 : rte_sched_subport_config(made, 0, &subport, 0);
    for (std::uint32_t i = 0; i < pipes && error == 0; ++i) {
        error = rte_sched_pipe_config(made, 0, i, 0);
    }
    if (error != 0) {
        throw Failure("cannot set up rte_sched");
    }
    return made;
}

}  // namespace

double bare_rate(Dataplane& plane) {
    return rate_with(plane, [](Batch<rte_mbuf*>&) {});
}

double rte_sched_rate(Dataplane& plane, std::size_t backlog) {
    const std::unique_ptr<rte_sched_port, void (*)(rte_sched_port*)> scheduler(make_rte_sched(),
                                                                               rte_sched_port_free);
    ForwardingTables& tables = plane.tables();
    Interface& out = tables.interfaces[interface_of(1)];
    const sched::LinkDelay no_delay({}, router_tick_rate);
    Burst burst;
    std::size_t waiting = 0;
    return rate_with(plane, [&](Batch<rte_mbuf*>& mbufs) {
        burst.mbufs = mbufs;
        burst.begin(tables.interfaces[{}], 0, plane.clock().now());
        step::parse(burst, tables);
        step::accept(burst, tables);
        step::route(burst, tables);
        for (std::size_t i = 0; i < mbufs.size(); ++i) {
            const std::uint32_t pipe =
                *rte_pktmbuf_mtod_offset(mbufs[i], std::uint8_t*, 43) % pipes;  // by source port
            rte_sched_port_pkt_write(scheduler.get(), mbufs[i], 0, pipe,
                                     (burst.packet(i).hops - 1) % 8, 0, RTE_COLOR_GREEN);
        }
        waiting += rte_sched_port_enqueue(scheduler.get(), mbufs.data(), mbufs.size());
        mbufs.resize(waiting <= backlog
                         ? 0
                         : rte_sched_port_dequeue(scheduler.get(), mbufs.data(),
                                                  std::min(waiting - backlog, burst_size)));
        waiting -= mbufs.size();
        std::array<Packet*, burst_size> leaving;
        std::ranges::transform(mbufs, leaving.begin(),
                               [](rte_mbuf* mbuf) { return &record_of(mbuf); });
        step::depart(std::span(leaving).first(mbufs.size()), {burst.now, no_delay, tables, 0}, out,
                     mbufs.data(), out.counters[0]);
    });
}

}  // namespace hoplax::bench
