#pragma once

#include <array>
#include <span>

#include "dataplane/forward/route.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/sched/packet.hpp"

namespace hoplax {

/// Packets that are ready for their ports' queues.
struct Classified {
    Batch<sched::Packet> packets;
    std::array<PortIndex, burst_size> ports;
    bool all_for_one_port = false;
    /// Of their frames as they came.
    std::uint64_t bytes = 0;
};

/// Whether this processor has the AVX2 that `express` needs.
bool has_express();

/// Does the work of validate, route, rewrite and classify, eight headers at a time, for the usual
/// packet: good IPv4 with no option or only ours, to one known neighbour. It stops at the first
/// packet that is anything else, and leaves that and the rest, untouched, to those steps.
void express(std::span<rte_mbuf* const> mbufs, const LinkState& in, ForwardingTables& tables,
             Instant now, Classified& result);

}  // namespace hoplax
