#pragma once

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"

namespace hoplax::sched {

/// Equal shares of the bytes for each flow, marked or not, by Golestani's self-clocked fair
/// queueing: a packet's rank is the service that its flow will have had when it is done.
class FairQueueing : public PolicyTraits {
public:
    static constexpr std::string_view name = "wfq";
    static constexpr bool holds_best_effort = true;
    static constexpr bool needs_flows = true;
    static constexpr bool rations = true;
    static constexpr std::size_t buckets = 4096;

    explicit FairQueueing(std::size_t capacity) : queue_(capacity), flows_(buckets) {}

    /// A flow that has filled the queue would keep the others from their share, so the last
    /// places are for the flows that hold few.
    bool admits(const Packet& packet, std::size_t free) const {
        return flows_[packet.flow % buckets].waiting < 8 * free;
    }

    void push(const Packet& packet) {
        Flow& flow = flows_[packet.flow % buckets];
        flow.finish = std::max(flow.finish, served_) + packet.length;
        ++flow.waiting;
        queue_.push(flow.finish, packet);
    }

    Packet pop(Ticks /*now*/) {
        const auto [finish, packet] = queue_.pop();
        served_ = finish;
        --flows_[packet.flow % buckets].waiting;
        return packet;
    }

private:
    struct Flow {
        std::int64_t finish = 0;
        std::size_t waiting = 0;
    };

    RankedQueue queue_;
    std::vector<Flow> flows_;
    std::int64_t served_ = 0;
};

}  // namespace hoplax::sched
