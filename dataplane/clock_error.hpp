#pragma once

#include <chrono>
#include <cmath>

namespace hoplax {

/// How wrong a clock is made, for an experiment.
struct ClockError {
    std::chrono::nanoseconds offset{};
    double drift_ppm = 0;

    /// How far it is ahead after so long.
    std::chrono::nanoseconds after(std::chrono::nanoseconds time) const {
        return offset + std::chrono::nanoseconds(
                            drift_ppm == 0 ? 0
                                           : std::llround(static_cast<double>(time.count()) *
                                                          drift_ppm * 1e-6));
    }

    friend bool operator==(const ClockError&, const ClockError&) = default;
};

}  // namespace hoplax
