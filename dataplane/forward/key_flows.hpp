#pragma once

#include <cstdint>
#include <span>

#include "dataplane/packet.hpp"

namespace hoplax {

/// Writes each packet's `flow`, for fair queues and flow isolation. The upper 16 bits are a hash
/// of its host's address. The lower 16 are a hash of both addresses, the protocol and, unless it is
/// a fragment, the ports. Any of those bits will do as an index. A frame that is not IP goes by its
/// MACs and its type.
void key_flows(std::span<Packet* const> packets, bool hosts_are_destinations);

/// A process starts with a random seed, so that no sender can choose whose queue to share. This is
/// for runs that must repeat, and only while no other thread keys flows.
void seed_flow_keys(std::uint64_t seed);

}  // namespace hoplax
