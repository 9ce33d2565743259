#pragma once

#include <algorithm>
#include <cstddef>

#include "text/units.hpp"

namespace hoplax {

/// Turns a flow's timestamps into times that start at zero and never go back.
///
/// A packet stamped a little before the latest one was reordered: it goes at once, and the rest
/// keep their times. After a longer step back the clock was reset, so the rest keep their gaps.
/// A gap above `max_gap` is shortened to that.
class Timeline {
public:
    static constexpr Duration reset_step = std::chrono::seconds(1);

    explicit Timeline(Duration max_gap) : max_gap_(max_gap) {}

    Duration place(Duration stamp) {
        const Duration gap = stamp - latest_.value_or(stamp);
        backward_steps_ += gap.count() < 0 ? 1 : 0;
        shortened_gaps_ += gap > max_gap_ ? 1 : 0;
        if (gap.count() >= 0 || -gap > reset_step) {
            latest_ = stamp;
        }
        time_ += std::clamp(gap, Duration(), max_gap_);
        return time_;
    }

    Duration time() const { return time_; }
    std::size_t backward_steps() const { return backward_steps_; }
    std::size_t shortened_gaps() const { return shortened_gaps_; }

private:
    Duration max_gap_;
    std::optional<Duration> latest_;
    Duration time_{};
    std::size_t backward_steps_ = 0;
    std::size_t shortened_gaps_ = 0;
};

}  // namespace hoplax
