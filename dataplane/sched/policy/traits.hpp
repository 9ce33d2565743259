#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>

#include "dataplane/packet.hpp"
#include "dataplane/sched/urgency.hpp"

namespace hoplax::sched {

/// A policy is a queue with a `name`, a constructor that takes the Store, `push(packet)`,
/// `pop(now)` and `front(now)`. It derives from this, and hides whatever else it does differently.
struct PolicyTraits {
    /// It holds best effort too, and not only the deadline class.
    static constexpr bool holds_best_effort = false;
    /// It reads the packets' `flow`.
    static constexpr bool reads_flows = false;
    /// It reads the packets' Journey.
    static constexpr bool simulator_only = false;
    /// It may refuse a packet before it is full, by `admits`.
    static constexpr bool has_per_flow_limit = false;
    /// It can `pop_laxest`.
    static constexpr bool knows_laxity = false;

    /// Whether a packet may join while there are `free` places.
    static bool admits(const Packet& /*packet*/, std::size_t /*free*/) { return true; }

    /// For the first packets of circuits that share a link. One with none waits with best effort.
    static std::optional<Urgency> urgency(const Packet& packet) { return by_rank(packet, 0); }

    static std::optional<Urgency> by_rank(const Packet& packet, std::int64_t rank,
                                          int divisor = 1) {
        return packet.has_deadline() ? std::optional(Urgency{rank, packet.arrival, divisor})
                                     : std::nullopt;
    }

    /// Fills `taken` with the packets that it would send last. Returns the sum of their lengths.
    static std::uint64_t pop_laxest(std::span<Packet*> /*taken*/, Ticks /*now*/) { return 0; }

    /// Told that the packet just popped had been evicted, by `front` or `random` overflow.
    static void passed_over(const Packet& /*packet*/) {}
};

// A policy that can do one of these better than by `push` or `pop` has a member of its name
// instead.

/// Pushes the packets, and shows each to `note` on the way.
template <class Queue, class Note>
[[gnu::always_inline]] inline void push_each(Queue& queue, std::span<Packet* const> packets,
                                             Note note) {
    if constexpr (requires { queue.push(*packets[0]); }) {
        for (Packet* packet : packets) {
            note(*packet);
            queue.push(*packet);
        }
    } else {
        queue.push_each(packets, note);
    }
}

/// Gives `take` the next packets, each with its length, until it returns false, as it must by the
/// last. It can `count()` them.
template <class Queue, class Take>
[[gnu::always_inline]] inline void pop_while(Queue& queue, Ticks now, Take&& take) {
    if constexpr (requires { queue.pop(now); }) {
        for (bool wants_more = true; wants_more;) {
            Packet& packet = queue.pop(now);
            wants_more = take(packet, packet.length);
        }
    } else {
        queue.pop_while(now, take);
    }
}

}  // namespace hoplax::sched
