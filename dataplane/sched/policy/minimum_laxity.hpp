#pragma once

#include "dataplane/sched/laxity_queue.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Earliest deadline first, however far the packet has still to go.
class MinimumLaxity : public PolicyTraits {
public:
    static constexpr std::string_view name = "ml";

    explicit MinimumLaxity(std::size_t capacity) : queue_(capacity) {}

    void push(const Packet& packet) { queue_.push(packet, 1); }
    Packet pop(Ticks now) { return queue_.pop(now); }

private:
    LaxityQueue queue_;
};

}  // namespace hoplax::sched
