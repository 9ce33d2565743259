#pragma once

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// Cuts quarters off the packet's payload, if it can be cut, and returns its length. It is for this
/// to clear the flags that would let another router cut it again.
using Trim = std::uint16_t (*)(Packet& packet, int quarters);

/// The payload that is left when so many quarters of it are cut.
constexpr std::uint32_t trimmed_payload(std::uint32_t payload, int quarters) {
    return payload - payload * static_cast<std::uint32_t>(quarters) / 4;
}

}  // namespace hoplax::sched
