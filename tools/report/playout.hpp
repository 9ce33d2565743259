#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "ipopt/short_ntp.hpp"
#include "text/units.hpp"

namespace hoplax {

/// When an adaptive buffer plays a talkspurt (thesis 4.4): at the running mean of the delay plus
/// four deviations. The weights are those of Ramjee, Kurose, Towsley and Schulzrinne (1994).
class PlayoutEstimate {
public:
    /// Beyond the first packet's delay, while nothing more is known.
    static constexpr Duration first_allowance = std::chrono::milliseconds(20);

    void add(Duration delay) {
        const auto sample = static_cast<double>(delay.count());
        const double gain = ++packets_ < 500 ? 1 / static_cast<double>(packets_) : 0.002;
        mean_ += gain * (sample - mean_);
        deviation_ += gain * (std::abs(sample - mean_) - deviation_);
    }

    bool is_empty() const { return packets_ == 0; }

    /// In nanoseconds, and at least `margin` above the mean. None until it has seen enough.
    std::optional<double> delay(Duration margin = {}) const {
        const double room = std::max(4 * deviation_, static_cast<double>(margin.count()));
        return packets_ < 10 ? std::nullopt : std::optional(mean_ + room);
    }

private:
    std::uint64_t packets_ = 0;
    double mean_ = 0;
    double deviation_ = 0;
};

/// Such a buffer for a flow of which only the times are known.
class Playout {
public:
    /// A longer gap between two packets is a pause.
    static constexpr Duration longest_packet = std::chrono::milliseconds(100);

    /// Packets come in order of arrival. Returns whether this one is in time.
    bool add(WallTime sent, Duration delay) {
        const auto sample = static_cast<double>(delay.count());
        if (estimate_.is_empty()) {
            playout_ = sample + static_cast<double>(PlayoutEstimate::first_allowance.count());
            adapted_ = sent;
        } else if (sent - latest_ > longest_packet || sent - adapted_ > std::chrono::seconds(2)) {
            // A flow with no pauses must adapt too, as receivers do by stretching the sound.
            playout_ = estimate_.delay().value_or(playout_);
            adapted_ = sent;
        }
        latest_ = std::max(latest_, sent);
        too_late_ += sample > playout_ ? 1 : 0;
        playout_sum_ += playout_;
        estimate_.add(delay);
        return sample <= playout_;
    }

    std::uint64_t too_late() const { return too_late_; }

    /// Over all packets, in nanoseconds.
    double playout_sum() const { return playout_sum_; }

private:
    PlayoutEstimate estimate_;
    std::uint64_t too_late_ = 0;
    WallTime latest_;
    WallTime adapted_;
    double playout_ = 0;
    double playout_sum_ = 0;
};

}  // namespace hoplax
