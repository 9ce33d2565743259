#pragma once

#include <cmath>

#include "dataplane/sched/journey.hpp"
#include "dataplane/sched/policy/list.hpp"

namespace hoplax {

/// Writes each packet's wait in one queue into its Journey.
class WaitAccount {
public:
    explicit WaitAccount(sched::Policy policy)
        : keeps_offsets_(name_of(policy) == sched::FifoPlus::name) {}

    void note_sent(sched::Journey& packet, sched::Ticks now) {
        packet.waited += now - packet.arrival;
        if (keeps_offsets_ && packet.traffic_class == sched::TrafficClass::deadline) {
            constexpr double gain = 0.001;  // thesis 3.4
            const double excess = static_cast<double>(now - packet.arrival) - mean_wait_;
            packet.offset += std::llround(excess);
            mean_wait_ += gain * excess;
        }
    }

private:
    bool keeps_offsets_;
    double mean_wait_ = 0;
};

}  // namespace hoplax
