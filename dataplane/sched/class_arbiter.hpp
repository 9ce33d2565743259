#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "dataplane/sched/packet.hpp"

namespace hoplax::sched {

/// Says which class sends next: control, then deadline, then best effort. Two accounts keep that
/// order from starving anyone. Best effort is owed its share of all that is sent while it waits,
/// and control yields once it has had more than a tenth of a contested link.
class ClassArbiter {
public:
    struct Waiting {
        bool control;
        bool deadline;
        /// The wire size of the next best-effort packet, or 0 if there is none.
        std::uint32_t best_effort_bytes;
    };

    explicit ClassArbiter(double best_effort_share)
        : best_effort_share_(std::llround(best_effort_share * whole)) {}

    /// Some class must be waiting.
    TrafficClass choose(Waiting waiting) const {
        const bool best_effort = waiting.best_effort_bytes != 0;
        if (waiting.control && (control_allowance_ > 0 || !(waiting.deadline || best_effort))) {
            return TrafficClass::control;
        }
        const bool due = best_effort && best_effort_owed_ >= waiting.best_effort_bytes * whole;
        return waiting.deadline && !due ? TrafficClass::deadline : TrafficClass::best_effort;
    }

    /// Books a packet that was chosen from `waiting` and sent.
    void sent(TrafficClass chosen, std::int64_t bytes, Waiting waiting) {
        const bool best_effort = waiting.best_effort_bytes != 0;
        best_effort_owed_ = best_effort ? best_effort_owed_ + best_effort_share_ * bytes : 0;
        control_allowance_ = std::min(control_allowance_ + control_share * bytes, control_burst);
        if (chosen == TrafficClass::best_effort) {
            best_effort_owed_ = std::max<std::int64_t>(best_effort_owed_ - whole * bytes, 0);
        } else if (chosen == TrafficClass::control && (waiting.deadline || best_effort)) {
            control_allowance_ -= whole * bytes;
        }
    }

private:
    // The accounts are in millionths of a byte.
    static constexpr std::int64_t whole = 1'000'000;
    static constexpr std::int64_t control_share = whole / 10;
    static constexpr std::int64_t control_burst = 8192 * whole;

    std::int64_t best_effort_share_;
    std::int64_t best_effort_owed_ = 0;
    std::int64_t control_allowance_ = control_burst;
};

}  // namespace hoplax::sched
