#pragma once

#include "dataplane/sched/journey.hpp"
#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"

namespace hoplax::sched {

/// Clark, Shenker and Zhang's FIFO+: in the order in which packets would have arrived, had each
/// waited the mean time in the queues before.
class FifoPlus : public PolicyTraits {
public:
    static constexpr std::string_view name = "fifo+";
    static constexpr bool simulator_only = true;

    explicit FifoPlus(Store& store) : queue_(store) {}

    void push(Packet& packet) { queue_.push(rank_of(packet), packet); }
    Packet& pop(Ticks /*now*/) { return *queue_.pop().packet; }
    const Packet& front(Ticks /*now*/) const { return queue_.front(); }

    static std::optional<Urgency> urgency(const Packet& packet) {
        return by_rank(packet, rank_of(packet));
    }

private:
    static std::int64_t rank_of(const Packet& packet) {
        return packet.arrival - Journey::of(packet).offset;
    }

    RankedQueue queue_;
};

}  // namespace hoplax::sched
