#pragma once

#include <chrono>
#include <cstdint>
#include <limits>

namespace hoplax::sched {

/// A time, or a span of it, on the caller's clock. That clock never goes back.
using Ticks = std::int64_t;

inline constexpr Ticks never = std::numeric_limits<Ticks>::max();

using Wide = __int128_t;

/// How fast the caller's clock counts.
struct TickRate {
    std::int64_t per_second = 1'000'000'000;

    constexpr Ticks ticks(std::chrono::nanoseconds time) const {
        return static_cast<Ticks>(Wide{time.count()} * per_second / 1'000'000'000);
    }

    constexpr std::chrono::nanoseconds time(Ticks ticks) const {
        return std::chrono::nanoseconds(
            static_cast<std::int64_t>(Wide{ticks} * 1'000'000'000 / per_second));
    }
};

}  // namespace hoplax::sched
