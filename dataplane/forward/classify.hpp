#pragma once

#include <span>

#include "dataplane/forward/burst.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/sched/packet.hpp"

namespace hoplax {

/// Describes forwarded frames to the scheduler: reads each one's option, and lowers its hop count.
/// Returns how many had an option of our type but of the wrong length.
std::size_t classify(std::span<const Frame> frames, Instant now, bool entering,
                     Batch<sched::Packet>& packets);

/// The same for one frame of any kind that Linux sent on a twin.
sched::Packet classify_from_linux(const Frame& frame, Instant now);

/// Gives classified packets their `flow`.
void hash_flows(std::span<sched::Packet> packets);

/// Takes the option off classified packets, which keep their place in this port's order. Returns
/// how many had it.
std::size_t strip(std::span<sched::Packet> packets);

}  // namespace hoplax
