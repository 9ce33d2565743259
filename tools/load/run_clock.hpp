#pragma once

#include "ipopt/short_ntp.hpp"
#include "text/units.hpp"

namespace hoplax::loadgen {

/// The wall clock, without any step that it takes after this was made.
class RunClock {
public:
    WallTime now() const { return WallTime(steady() + lead_); }

private:
    static Duration steady() { return std::chrono::steady_clock::now().time_since_epoch(); }

    /// By the quickest of a few readings.
    static Duration measure_lead() {
        std::pair best(Duration::max(), Duration());
        for (int reading = 0; reading < 5; ++reading) {
            const Duration before = steady();
            const Duration wall = wall_now().time_since_epoch();
            const Duration taken = steady() - before;
            best = std::min(best, {taken, wall - before - taken / 2});
        }
        return best.second;
    }

    Duration lead_ = measure_lead();
};

}  // namespace hoplax::loadgen
