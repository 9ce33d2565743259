#pragma once

#include <optional>
#include <vector>

#include "ipopt/short_ntp.hpp"
#include "text/units.hpp"

namespace hoplax {

/// How far the receiver's clock is ahead of the sender's.
struct ClockOffset {
    /// On the sender's clock.
    WallTime at;
    Duration offset{};
    /// Parts per billion. Zero unless the probes prove it.
    std::int64_t drift = 0;
    /// While the drift is steady, the truth is no further off than this at any time in the run.
    Duration bound{};

    Duration offset_at(WallTime time) const {
        return offset + from_seconds(in_seconds(time - at) * static_cast<double>(drift) * 1e-9);
    }

    /// Whether nothing shows that the clocks are too far apart to judge this deadline by.
    bool is_good_for(Duration deadline) const {
        return drift == 0 && std::chrono::abs(offset) - bound <= deadline / 100;
    }

    friend bool operator==(const ClockOffset&, const ClockOffset&) = default;
};

/// Whether the numbers are such that arithmetic on them cannot overflow.
inline bool is_plausible(const ClockOffset& clock) {
    constexpr Duration most(std::int64_t{1} << 61);
    return clock.at > WallTime() && clock.at < WallTime(2 * most) && clock.offset > -most &&
           clock.offset < most && clock.bound.count() >= 0 && clock.bound < most &&
           clock.drift >= -100'000'000 && clock.drift <= 100'000'000;
}

/// Estimates it from two-way probes, as NTP does.
///
/// Neither way can take less than no time, so each probe pins the offset to within half its round
/// trip, however unequal the two ways are. The quickest probes pin it best.
class ClockEstimator {
public:
    struct Probe {
        WallTime sent;
        /// These two are on the receiver's clock.
        WallTime received;
        WallTime answered;
        WallTime returned;
    };

    void add(const Probe& probe);
    std::optional<ClockOffset> estimate() const;

private:
    std::vector<ClockOffset> samples_;
};

}  // namespace hoplax
