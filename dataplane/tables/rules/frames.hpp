#pragma once

#include <array>
#include <cstdint>

#include "dataplane/packet_set.hpp"

namespace hoplax::rules {

/// A rule's place in its list.
using RuleIndex = std::uint16_t;
inline constexpr RuleIndex no_rule = 1023;

/// Each place of `among` holds a frame of the family with a whole IP header; `size` is without
/// padding. Other places of `data` and `size` may hold anything, null and stale pointers too.
struct Frames {
    const std::array<std::uint8_t*, burst_size>& data;
    const std::array<std::uint32_t, burst_size>& size;
    PacketSet among;
};

}  // namespace hoplax::rules
