#pragma once

#include <span>

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// Cuts quarters off the packet's payload, if it can be cut, and returns its length. It is for this
/// to clear the flags that would let another router cut it again.
using Trim = std::uint16_t (*)(Packet& packet, int quarters);

/// Writes each packet's `flow`: its host in the upper 16 bits, and in the lower its flow.
using KeyFlows = void (*)(std::span<Packet* const> packets, bool hosts_are_destinations);

/// What a scheduler needs done that takes a packet's frame, and not only its record.
struct FrameHooks {
    /// Without `trim`, no packet is cut. Without `key_flows`, each must come with its `flow`.
    FrameHooks(Trim its_trim = nullptr, KeyFlows its_key_flows = nullptr)
        : trim(its_trim), key_flows(its_key_flows) {}

    Trim trim;
    KeyFlows key_flows;
};

/// The payload that is left when so many quarters of it are cut.
constexpr std::uint32_t trimmed_payload(std::uint32_t payload, int quarters) {
    return payload - payload * static_cast<std::uint32_t>(quarters) / 4;
}

}  // namespace hoplax::sched
