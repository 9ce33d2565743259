#pragma once

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"

namespace hoplax::sched {

/// Packets that are passing through go before those that enter the network here.
class TransitPriority : public PolicyTraits {
public:
    static constexpr std::string_view name = "tp";

    explicit TransitPriority(Store& store) : queue_(store) {}

    void push(Packet& packet) { queue_.push(packet.is_entering ? 1 : 0, packet); }
    Packet& pop(Ticks /*now*/) { return *queue_.pop().packet; }
    const Packet& front(Ticks /*now*/) const { return queue_.front(); }

private:
    RankedQueue queue_;
};

}  // namespace hoplax::sched
