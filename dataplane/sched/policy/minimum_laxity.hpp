#pragma once

#include "dataplane/sched/laxity_queue.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Earliest deadline first, however far the packet has still to go.
class MinimumLaxity : public PolicyTraits {
public:
    static constexpr std::string_view name = "ml";
    static constexpr bool knows_laxity = true;

    explicit MinimumLaxity(Store& store) : queue_(store) {}

    template <class Note>
    [[gnu::always_inline]] void push_each(std::span<Packet* const> packets, Note note) {
        queue_.push_each(packets, note, [](const Packet& /*packet*/) { return 1; });
    }

    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks now, Take& take) {
        queue_.pop_while(now, take);
    }

    const Packet& front(Ticks now) { return queue_.front(now); }

    std::uint64_t pop_laxest(std::span<Packet*> taken, Ticks now) {
        return queue_.pop_laxest(taken, now);
    }

    static std::optional<Urgency> urgency(const Packet& packet) {
        return by_rank(packet, packet.deadline);
    }

private:
    LaxityQueue queue_;
};

}  // namespace hoplax::sched
