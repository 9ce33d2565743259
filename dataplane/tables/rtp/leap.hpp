#pragma once

#include <algorithm>

#include "dataplane/tables/rtp/sighting.hpp"

namespace hoplax::rtp {

/// A sudden rise in the delay. Either the path has stalled, or the sender's clock has stood still,
/// and only after a stall do the next packets catch up.
class Leap {
public:
    Leap() = default;

    /// Catching up by no more than `jitter` proves nothing. Nor does a small part of the height,
    /// since a sender may resume with two packets at once.
    Leap(std::uint16_t height, std::uint16_t jitter)
        : least_(height),
          proven_at_(static_cast<std::uint16_t>(std::max(height - height / 8 - jitter, 0))),
          patience_(full_patience) {}

    bool is_open() const { return patience_ != 0; }
    bool is_stall() const { return least_ <= proven_at_; }

    /// For each later frame. It closes once they have ceased to catch up.
    void follow(std::uint16_t delay) {
        patience_ = delay + noise <= least_ ? full_patience : patience_ - 1;
        least_ = std::min(least_, delay);
    }

private:
    static constexpr std::uint8_t full_patience = 8;

    /// The least delay since.
    std::uint16_t least_ = 0;
    std::uint16_t proven_at_ = 0;
    /// The frames that may still come without catching up.
    std::uint8_t patience_ = 0;
};

}  // namespace hoplax::rtp
