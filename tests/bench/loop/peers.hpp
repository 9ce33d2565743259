#pragma once

#include "dataplane/runtime/dataplane.hpp"

/// Loops to compare the worker with, from port 0 to port 1. They give millions of packets a second.
namespace hoplax::bench {

/// Receives and transmits, and does nothing between.
double bare_rate(Dataplane& plane);

/// Our own forwarding, with DPDK's scheduler in place of ours: a traffic class for each hop count.
double rte_sched_rate(Dataplane& plane, std::size_t backlog);

}  // namespace hoplax::bench
