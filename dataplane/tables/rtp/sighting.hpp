#pragma once

#include <cstdint>

#include "ipopt/short_ntp.hpp"

/// The parts of a Clock.
namespace hoplax::rtp {

/// A time in ShortNtp's steps, of 15 us.
using Steps = std::int64_t;

constexpr Steps steps_in(std::chrono::milliseconds time) {
    return std::chrono::floor<ShortNtp::Duration>(time).count();
}

/// What even an idle path and its hosts may add.
inline constexpr Steps noise = steps_in(std::chrono::milliseconds(5));

/// Right across the wrap.
constexpr std::int32_t ticks_between(std::uint32_t earlier, std::uint32_t later) {
    return static_cast<std::int32_t>(later - earlier);
}

/// One moment on the sender's clock, and when it was seen on ours.
struct Sighting {
    std::uint32_t timestamp = 0;
    ShortNtp time;
};

}  // namespace hoplax::rtp
