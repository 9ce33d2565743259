#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>

#include "dataplane/sched/traffic_class.hpp"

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

    struct Grant {
        TrafficClass traffic_class;
        /// After its first packet, the class keeps the turn while it has sent fewer bytes.
        std::int64_t bytes;
    };

    /// Whether best effort's next packet, of that wire size, goes before deadline packets.
    bool owes(std::uint32_t best_effort_bytes) const {
        return best_effort_bytes != 0 && best_effort_bytes * whole <= best_effort_owed_;
    }

    /// Some class must be waiting.
    Grant choose(Waiting waiting) const {
        const bool best_effort = waiting.best_effort_bytes != 0;
        const bool is_contested = waiting.control + waiting.deadline + best_effort > 1;
        if (waiting.control && (control_allowance_ > 0 || !is_contested)) {
            return {TrafficClass::control, is_contested ? 0 : endless};
        }
        if (!waiting.deadline || owes(waiting.best_effort_bytes)) {
            return {TrafficClass::best_effort, is_contested ? 0 : endless};
        }
        std::int64_t bytes = waiting.control ? -control_allowance_ / control_share + 1 : endless;
        if (best_effort && best_effort_share_ != 0) {
            const std::int64_t short_of_due = waiting.best_effort_bytes * whole - best_effort_owed_;
            bytes = std::min(bytes, (short_of_due - 1) / best_effort_share_ + 1);
        }
        return {TrafficClass::deadline, bytes};
    }

    /// Accounts for what a class sent in a turn that was chosen from `waiting`.
    void sent(TrafficClass chosen, std::int64_t bytes, Waiting waiting) {
        const bool best_effort = waiting.best_effort_bytes != 0;
        best_effort_owed_ = best_effort ? best_effort_owed_ + best_effort_share_ * bytes : 0;
        sent_out_of_turn(bytes);
        if (chosen == TrafficClass::best_effort) {
            best_effort_owed_ = std::max<std::int64_t>(best_effort_owed_ - whole * bytes, 0);
        } else if (chosen == TrafficClass::control && (waiting.deadline || best_effort)) {
            control_allowance_ -= whole * bytes;
        }
    }

    /// The same for a deadline packet that found only best effort waiting.
    void overtaken(std::int64_t bytes) {
        sent(TrafficClass::deadline, bytes,
             {.control = false, .deadline = true, .best_effort_bytes = 1});
    }

    /// For what was sent ahead of all classes but control, and earns best effort nothing.
    void sent_out_of_turn(std::int64_t bytes) {
        control_allowance_ = std::min(control_allowance_ + control_share * bytes, control_burst);
    }

private:
    static constexpr std::int64_t endless = std::numeric_limits<std::int64_t>::max();

    // The accounts are in millionths of a byte.
    static constexpr std::int64_t whole = 1'000'000;
    static constexpr std::int64_t control_share = whole / 10;
    static constexpr std::int64_t control_burst = 8192 * whole;

    std::int64_t best_effort_share_;
    std::int64_t best_effort_owed_ = 0;
    std::int64_t control_allowance_ = control_burst;
};

}  // namespace hoplax::sched
