#pragma once

#include <algorithm>

#include "ipopt/option.hpp"
#include "os/rate.hpp"
#include "text/units.hpp"

namespace hoplax::streams {

/// What a sender asks for: a token bucket (RFC 2210), and the option for its packets. Rates and
/// sizes are of IP packets without the option.
struct Spec {
    static constexpr Rate lowest_rate{1000};
    static constexpr Rate highest_rate{1'000'000'000'000};
    static constexpr Duration longest_delay = std::chrono::minutes(30);
    static constexpr std::uint16_t shortest_packet = 28;

    /// No router allows a deeper bucket, or a slow stream could hold up all others.
    static constexpr std::uint32_t deepest_bucket(Rate at) {
        return static_cast<std::uint32_t>(
            std::clamp<std::uint64_t>(at.bits_per_second / 80, 3000, 1 << 30));
    }

    bool is_elastic() const { return least < rate; }

    /// The share of its full rate that it has.
    double pace_at(Rate granted) const {
        return static_cast<double>(granted.bits_per_second) /
               static_cast<double>(rate.bits_per_second);
    }

    /// As set-up carries it, for a path that takes so long: with that off its `delay`.
    Spec paying(Duration path) const {
        Spec paid = *this;
        paid.path_delay = Duration();
        if (path > Duration() && path < delay) {
            paid.delay = std::chrono::floor<std::chrono::microseconds>(delay - path);
            paid.flags |= Option::path_paid;
        }
        return paid;
    }

    Rate rate;
    /// It may be squeezed down to this.
    Rate least;
    /// In bytes.
    std::uint32_t burst = 0;
    /// A shorter packet counts as this long, so that the link's framing can be paid for.
    std::uint16_t packet_size = 0;
    /// From each packet's arrival at the first router.
    std::chrono::microseconds delay{};
    Timing timing = Timing::deadline;
    std::uint8_t flags = 0;
    /// A router of RFC 2211 refuses a stream if this is above its link's MTU; ours pass it on
    /// unread, since 0.2.0 states 65535. Zero, like any value below it, stands for `packet_size`.
    std::uint16_t max_packet_size = 0;
    /// None is "auto". Only the sender's own hoplaxd knows of it.
    std::optional<Duration> path_delay = Duration();

    friend bool operator==(const Spec&, const Spec&) = default;
};

}  // namespace hoplax::streams
