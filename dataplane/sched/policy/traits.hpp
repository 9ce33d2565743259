#pragma once

#include <cstddef>
#include <string_view>

#include "dataplane/sched/packet.hpp"

namespace hoplax::sched {

/// A policy is a queue with a `name`, a constructor that takes its capacity, `push(packet)` and
/// `pop(now)`. It derives from this, and hides whatever else it does differently.
struct PolicyTraits {
    /// It holds best effort too, and not only the deadline class.
    static constexpr bool holds_best_effort = false;
    /// It reads the packets' `flow`.
    static constexpr bool needs_flows = false;
    /// It reads the packets' Journey.
    static constexpr bool simulator_only = false;

    /// Whether a packet may join while there are `free` places.
    static bool admits(const Packet& /*packet*/, std::size_t /*free*/) { return true; }

    /// Told of each packet of its own that is sent.
    static void sent(const Packet& /*packet*/, Ticks /*now*/) {}
};

}  // namespace hoplax::sched
