#pragma once

#include <algorithm>
#include <cmath>

#include "ipopt/short_ntp.hpp"
#include "text/units.hpp"

namespace hoplax {

/// An adaptive playout buffer (thesis 4.4). It keeps running means of the delay and of its
/// deviation, and plays each talkspurt at the mean plus four deviations. The weights are those of
/// Ramjee, Kurose, Towsley and Schulzrinne (1994).
class Playout {
public:
    /// Packets come in order of arrival.
    void add(WallTime sent, Duration delay) {
        using namespace std::chrono_literals;
        const auto sample = static_cast<double>(delay.count());
        if (packets_ == 0) {
            playout_ = sample + 20e6;  // nothing is known yet, so it allows 20 ms
            adapted_ = sent;
        } else if (sent - latest_ > 100ms || sent - adapted_ > 2s) {
            // A flow with no pauses must adapt too, as receivers do by stretching the sound.
            playout_ = packets_ < 10 ? playout_ : mean_ + 4 * deviation_;
            adapted_ = sent;
        }
        latest_ = std::max(latest_, sent);
        too_late_ += sample > playout_ ? 1 : 0;
        playout_sum_ += playout_;
        const double gain = ++packets_ < 500 ? 1 / static_cast<double>(packets_) : 0.002;
        mean_ += gain * (sample - mean_);
        deviation_ += gain * (std::abs(sample - mean_) - deviation_);
    }

    std::uint64_t too_late() const { return too_late_; }

    /// Over all packets, in nanoseconds.
    double playout_sum() const { return playout_sum_; }

private:
    std::uint64_t packets_ = 0;
    std::uint64_t too_late_ = 0;
    WallTime latest_;
    WallTime adapted_;
    double mean_ = 0;
    double deviation_ = 0;
    double playout_ = 0;
    double playout_sum_ = 0;
};

}  // namespace hoplax
