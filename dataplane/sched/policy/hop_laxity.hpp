#pragma once

#include "dataplane/sched/laxity_queue.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Least laxity per remaining hop, evaluated at the moment of sending.
class HopLaxity : public PolicyTraits {
public:
    static constexpr std::string_view name = "hl";
    static constexpr bool knows_laxity = true;

    explicit HopLaxity(Store& store) : queue_(store) {}

    template <class Note>
    [[gnu::always_inline]] void push_each(std::span<Packet* const> packets, Note note) {
        queue_.push_each(packets, note, [](const Packet& packet) { return packet.divisor(); });
    }

    /// For the ways that spare a circuit's packets the look-up of their policy.
    LaxityQueue& queue() { return queue_; }

    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks now, Take& take) {
        queue_.pop_while(now, take);
    }

    const Packet& front(Ticks now) { return queue_.front(now); }

    std::uint64_t pop_laxest(std::span<Packet*> taken, Ticks now) {
        return queue_.pop_laxest(taken, now);
    }

    static std::optional<Urgency> urgency(const Packet& packet) {
        return by_rank(packet, packet.deadline, packet.divisor());
    }

private:
    LaxityQueue queue_;
};

}  // namespace hoplax::sched
