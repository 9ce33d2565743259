#pragma once

#include "dataplane/sched/laxity_queue.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Earliest deadline first, however far the packet has still to go.
class MinimumLaxity : public PolicyTraits {
public:
    static constexpr std::string_view name = "ml";
    static constexpr bool trades = true;

    explicit MinimumLaxity(std::size_t capacity) : queue_(capacity) {}

    void push(const Packet& packet) { queue_.push(packet, 1); }

    template <class Take>
    void pop_while(Ticks now, Take take) {
        queue_.pop_while(now, take);
    }

    void trade(std::span<Packet> packets, Ticks now) {
        queue_.trade(packets, now, [](const Packet& /*packet*/) { return 1; });
    }

private:
    LaxityQueue queue_;
};

}  // namespace hoplax::sched
