#pragma once

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"

namespace hoplax::sched {

/// Most hops left first.
class LongHaulFirst : public PolicyTraits {
public:
    static constexpr std::string_view name = "lhf";

    explicit LongHaulFirst(Store& store) : queue_(store) {}

    void push(Packet& packet) { queue_.push(rank_of(packet), packet); }
    Packet& pop(Ticks /*now*/) { return *queue_.pop().packet; }
    const Packet& front(Ticks /*now*/) const { return queue_.front(); }

    static std::optional<Urgency> urgency(const Packet& packet) {
        return by_rank(packet, rank_of(packet));
    }

private:
    static std::int64_t rank_of(const Packet& packet) { return -packet.hops_ahead(); }

    RankedQueue queue_;
};

}  // namespace hoplax::sched
