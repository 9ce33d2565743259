#pragma once

#include "control/config/circuit_config.hpp"
#include "dataplane/runtime/dataplane.hpp"

/// Loops to compare the worker with, from port 0 to port 1. They give millions of packets a second.
namespace hoplax::bench {

/// Receives and transmits, and does nothing between.
double bare_rate(Dataplane& plane);

struct PeerRun {
    double mpps = 0;
    // At its end.
    std::size_t waiting = 0;
    std::size_t busy_pipes = 0;
};

/// Our own forwarding, with DPDK's scheduler in place of ours. Each of the `circuits` is a pipe,
/// with a queue for deadlines and one for best effort. With none, 64 pipes go by source port, and
/// have a traffic class for each hop count.
PeerRun run_rte_sched(Dataplane& plane, std::span<const CircuitConfig> circuits,
                      std::size_t backlog);

}  // namespace hoplax::bench
