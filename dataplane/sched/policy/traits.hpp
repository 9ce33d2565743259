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
    /// With FlowKey::dscp, its constructor takes the DscpClasses too.
    static constexpr FlowKey flow_key = FlowKey::none;
    /// It reads the packets' Journey.
    static constexpr bool simulator_only = false;
    /// It may refuse a packet before it is full, by `admits`.
    static constexpr bool has_per_flow_limit = false;
    /// It can `pop_laxest`.
    static constexpr bool knows_laxity = false;

    /// Whether a packet may join while there are `free` places.
    static bool admits(const Packet& /*packet*/, std::size_t /*free*/) { return true; }

    /// Fills `taken` with the packets that it would send last.
    static void pop_laxest(std::span<Packet> /*taken*/, Ticks /*now*/) {}

    /// Told that the packet just popped had been evicted, by `front` or `random` overflow.
    static void passed_over(const Packet& /*packet*/) {}

    /// Told of each packet of its own that is sent.
    static void sent(const Packet& /*packet*/, Ticks /*now*/) {}
};

/// Gives `take` a queue's next packets until it returns false, as it must by the last. A policy
/// that can do this better than by `pop` has a member of this name instead.
template <class Queue, class Take>
[[gnu::always_inline]] inline void pop_while(Queue& queue, Ticks now, Take take) {
    if constexpr (requires { queue.pop(now); }) {
        while (take(queue.pop(now))) {
        }
    } else {
        queue.pop_while(now, take);
    }
}

}  // namespace hoplax::sched
