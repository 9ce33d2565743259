#pragma once

#include <chrono>
#include <cstdint>

namespace hoplax {

/// Nanoseconds since 1970, as the system clock counts them.
using WallTime = std::chrono::sys_time<std::chrono::nanoseconds>;

inline WallTime wall_now() {
    return std::chrono::system_clock::now();
}

/// The middle 32 bits of an NTP timestamp: 1/65536 s since 1900, wrapping every 18.2 hours.
/// A point on a circle has no order, so there is a difference but no `<`.
class ShortNtp {
public:
    using Duration = std::chrono::duration<std::int64_t, std::ratio<1, 65536>>;

    static constexpr std::chrono::seconds from_1900_to_1970{2'208'988'800};

    constexpr ShortNtp() = default;
    constexpr explicit ShortNtp(std::uint32_t bits) : bits_(bits) {}

    /// Rounds down to the format's resolution.
    static constexpr ShortNtp at(WallTime time) {
        // The seconds go apart: nanoseconds since 1970 times 65536 would overflow.
        const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
        const Duration since_1900 = seconds.time_since_epoch() + from_1900_to_1970 +
                                    std::chrono::floor<Duration>(time - seconds);
        return ShortNtp(static_cast<std::uint32_t>(since_1900.count()));
    }

    /// The wall time with these bits that is nearest to `near`.
    constexpr WallTime widen(WallTime near) const {
        const auto seconds = std::chrono::floor<std::chrono::seconds>(near);
        return seconds + std::chrono::ceil<std::chrono::nanoseconds>(*this - at(seconds));
    }

    constexpr std::uint32_t bits() const { return bits_; }

    /// Right across the wrap, for times less than 9.1 hours apart.
    friend constexpr Duration operator-(ShortNtp later, ShortNtp earlier) {
        return Duration(static_cast<std::int32_t>(later.bits_ - earlier.bits_));
    }

    friend constexpr ShortNtp operator+(ShortNtp time, Duration step) {
        return ShortNtp(time.bits_ + static_cast<std::uint32_t>(step.count()));
    }

    friend constexpr bool operator==(ShortNtp, ShortNtp) = default;

private:
    std::uint32_t bits_ = 0;
};

}  // namespace hoplax
