#pragma once

#include <cmath>

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/ranked_queue.hpp"

namespace hoplax::sched {

/// Clark, Shenker and Zhang's FIFO+: in the order in which packets would have arrived, had each
/// waited the mean time in the queues before.
class FifoPlus : public PolicyTraits {
public:
    static constexpr std::string_view name = "fifo+";
    static constexpr bool simulator_only = true;

    explicit FifoPlus(std::size_t capacity) : queue_(capacity) {}

    void push(const Packet& packet) {
        queue_.push(packet.arrival - Journey::of(packet).offset, packet);
    }
    Packet pop(Ticks /*now*/) { return queue_.pop().packet; }

    void sent(const Packet& packet, Ticks now) {
        constexpr double gain = 0.001;  // thesis 3.4
        const double excess = static_cast<double>(now - packet.arrival) - mean_wait_;
        Journey::of(packet).offset += std::llround(excess);
        mean_wait_ += gain * excess;
    }

private:
    RankedQueue queue_;
    double mean_wait_ = 0;
};

}  // namespace hoplax::sched
