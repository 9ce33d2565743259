#pragma once

#include <cstdint>
#include <optional>

#include "ipopt/short_ntp.hpp"

namespace hoplax::loadgen {

/// Puts a NIC's timestamps on the run's clock, from readings of both. The NIC's may have any rate.
class NicTime {
public:
    /// The NIC's clock showed `ticks` at some time from `before` to `after`. Returns whether that
    /// was quick enough to be of use.
    bool compare(std::uint64_t ticks, WallTime before, WallTime after) {
        if (after - before > longest_reading) {
            return false;
        }
        const Reading now{ticks, before + (after - before) / 2};
        if (last_ && now.ticks > last_->ticks) {
            nanoseconds_a_tick_ = static_cast<double>((now.time - last_->time).count()) /
                                  static_cast<double>(now.ticks - last_->ticks);
        }
        last_ = now;
        return true;
    }

    /// None until it has had two readings.
    std::optional<WallTime> time_of(std::uint64_t ticks) const {
        if (nanoseconds_a_tick_ == 0) {
            return std::nullopt;
        }
        const auto since = static_cast<double>(static_cast<std::int64_t>(ticks - last_->ticks));
        return last_->time +
               std::chrono::nanoseconds(static_cast<std::int64_t>(since * nanoseconds_a_tick_));
    }

private:
    static constexpr std::chrono::microseconds longest_reading{10};

    struct Reading {
        std::uint64_t ticks;
        WallTime time;
    };

    std::optional<Reading> last_;
    double nanoseconds_a_tick_ = 0;
};

}  // namespace hoplax::loadgen
