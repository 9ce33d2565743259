#pragma once

#include <algorithm>
#include <array>

#include "dataplane/tables/rtp/sighting.hpp"

namespace hoplax::rtp {

/// The least transit time of the last few windows, as a line from the sender's clock to ours. A
/// quicker packet lowers it at once. It rises as windows are forgotten, and so follows drift.
class LeastTransit {
public:
    /// Just under a second.
    static constexpr Steps most_delay = 0xffff;

    LeastTransit() = default;
    LeastTransit(std::uint32_t hertz, Sighting first)
        : origin_(first),
          period_(static_cast<std::uint32_t>(
              (Steps{ShortNtp::Duration::period::den} << fraction_bits) / hertz)),
          quickest_(first) {}

    /// Negative below the line.
    Steps delay_of(Sighting seen) const {
        return (seen.time - origin_.time).count() -
               (Steps{ticks_between(origin_.timestamp, seen.timestamp)} * period_ >> fraction_bits);
    }

    /// The same sum in fewer steps. Once the timestamps wrap, it is off by hours.
    struct Line {
        std::uint64_t period = 0;
        std::uint64_t offset = 0;

        std::uint32_t time_of(std::uint32_t timestamp) const {
            return static_cast<std::uint32_t>((timestamp * period + offset) >> fraction_bits);
        }
    };

    /// Through the quickest packet of this window, for timestamps from this one on.
    Line low_line(std::uint32_t timestamp) const {
        const std::uint64_t origin =
            std::uint64_t{timestamp} - ticks_between(origin_.timestamp, timestamp);
        return {period_,
                (std::uint64_t{origin_.time.bits() + low_} << fraction_bits) - origin * period_};
    }

    std::uint16_t low() const { return low_; }

    /// Takes a packet with that `delay`.
    void note(Sighting seen, Steps delay) {
        if (delay < low_) [[unlikely]] {
            if (delay < 0) {
                origin_ = seen;
            }
            low_ = static_cast<std::uint16_t>(std::max<Steps>(delay, 0));
            quickest_ = seen;
        }
    }

    /// Forgets all before this packet.
    void restart(Sighting seen) {
        origin_ = quickest_ = seen;
        low_ = 0;
    }

    /// In this window.
    Sighting quickest() const { return quickest_; }

    /// `seen` is the first of the next.
    void close_window(Sighting seen) {
        const std::uint16_t rise = std::min(low_, std::ranges::min(earlier_lows_));
        std::shift_right(earlier_lows_.begin(), earlier_lows_.end(), 1);
        earlier_lows_.front() = low_;
        for (std::uint16_t& low : earlier_lows_) {
            low -= rise;
        }
        // The origin keeps up, so that the difference of two timestamps never wraps.
        origin_ = {seen.timestamp, seen.time + ShortNtp::Duration(rise - delay_of(seen))};
        quickest_ = seen;
        low_ = most_delay;
    }

private:
    static constexpr int fraction_bits = 24;

    /// A point on the line.
    Sighting origin_;
    /// Of a tick, in steps.
    std::uint32_t period_ = 0;
    Sighting quickest_;
    /// The least delay in this window, and in those before it. When the line drops the earlier
    /// ones need no correction, since they are forgotten before the zero that dropped it.
    std::uint16_t low_ = 0;
    std::array<std::uint16_t, 2> earlier_lows_{};
};

}  // namespace hoplax::rtp
