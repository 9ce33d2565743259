#include "dataplane/sched/codel.hpp"

#include <cmath>

namespace hoplax::sched {

using namespace std::chrono_literals;

Codel::Codel(TickRate clock) : target_(clock.ticks(5ms)), interval_(clock.ticks(100ms)) {}

bool Codel::should_drop(Ticks waited, std::uint64_t bytes_behind, Ticks now) {
    if (!queue_stands(waited, bytes_behind, now)) {
        dropping_ = false;
        return false;
    }
    if (!dropping_) {
        start_dropping(now);
        return true;
    }
    if (now < next_drop_) {
        return false;
    }
    ++drops_;
    next_drop_ += drop_spacing();
    return true;
}

bool Codel::queue_stands(Ticks waited, std::uint64_t bytes_behind, Ticks now) {
    // On a slow link one packet alone outlasts the target, and dropping it would idle the link.
    constexpr std::uint64_t one_full_packet = 1500;
    if (waited < target_ || bytes_behind <= one_full_packet) {
        standing_from_ = never;
    } else if (standing_from_ == never) {
        standing_from_ = now + interval_;
    }
    return now >= standing_from_;
}

void Codel::start_dropping(Ticks now) {
    // The drop rate that tamed the queue a moment ago is the best first guess (section 5.5).
    const std::uint64_t last_round = drops_ - drops_at_start_;
    const bool recent = now - next_drop_ < 16 * interval_;
    drops_ = last_round > 1 && recent ? last_round : 1;
    drops_at_start_ = drops_;
    next_drop_ = now + drop_spacing();
    dropping_ = true;
}

Ticks Codel::drop_spacing() const {
    return static_cast<Ticks>(static_cast<double>(interval_) /
                              std::sqrt(static_cast<double>(drops_)));
}

}  // namespace hoplax::sched
