#pragma once

#include "dataplane/forward/steps.hpp"
#include "dataplane/runtime/dropper.hpp"
#include "dataplane/runtime/port.hpp"

namespace hoplax {

/// Makes best effort of the `packets` that the DiscardRules from `rules_of(packet)` find stale.
/// Those that have expired too go at once, since they would push others out of a full queue.
template <class RulesOf>
void demote_stale(Batch<Packet*>& packets, Port& port, std::size_t thread, Instant now,
                  RulesOf rules_of) {
    Counters& counters = port.counters[thread];
    Dropper dropper(counters, port.capture.get(), Capture::Side::out);
    std::size_t kept = 0;
    for (Packet* packet : packets) {
        const sched::Lateness lateness =
            packet->is_overdue ? rules_of(*packet).demote_if_stale(
                                     *packet, step::stated_deadline(*packet, now), now.ticks)
                               : sched::Lateness::credible;
        counters[Stat::stale] += lateness != sched::Lateness::credible ? 1 : 0;
        if (lateness == sched::Lateness::stale_and_expired) {
            dropper.drop(*packet, DropReason::expired);
        } else {
            packets[kept++] = packet;
        }
    }
    packets.resize(kept);
}

}  // namespace hoplax
