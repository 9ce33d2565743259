#pragma once

#include <algorithm>
#include <utility>

#include "dataplane/tables/rtp/sighting.hpp"

namespace hoplax::rtp {

/// Finds a delay that lasts. Jitter soon comes back to the line, and a stall's backlog falls fast.
/// What does neither may as well be the sender's doing: a pause, a step or a slow clock.
class Plateau {
public:
    /// How many frames in a row have come far from the line. It is all that a Shortcut keeps.
    struct Record {
        /// Refuses the third in a row, and any after it.
        bool takes(std::uint32_t delay) {
            if (delay < near_line) [[likely]] {
                far_frames = 0;
                return true;
            }
            if (far_frames == 2) {
                return false;
            }
            ++far_frames;
            return true;
        }

        std::uint32_t near_line = least_near_line;
        std::uint8_t far_frames = 0;
    };

    bool is_watching() const { return is_watching_; }
    Record record() const { return record_; }
    void skip_to(Record record) { record_ = record; }

    /// Under heavy jitter few frames come close, so more has to count as near.
    void allow_for(std::uint16_t peak) {
        record_.near_line = std::max<std::uint32_t>(least_near_line, peak / 3);
    }

    /// The line now goes through the last frame.
    void leave() {
        record_.far_frames = 0;
        is_watching_ = false;
    }

    /// For the first packet of each frame. Returns whether the delay has lasted.
    bool is_reached_by(Steps delay, ShortNtp now) {
        const auto height = static_cast<std::uint16_t>(std::clamp<Steps>(delay, 0, 0xffff));
        const bool was_watching = std::exchange(is_watching_, !record_.takes(height));
        if (!is_watching_) [[likely]] {
            return false;
        }
        if (was_watching) {
            const Steps elapsed = (now - watched_since_).count();
            if (elapsed < watch) {
                return false;
            }
            if (height_ - height < elapsed / 3) {
                return true;
            }
        }
        watched_since_ = now;
        height_ = height;
        return false;
    }

private:
    /// Below the 20 ms by which packet times differ.
    static constexpr Steps least_near_line = steps_in(std::chrono::milliseconds(15));
    /// With the two frames before it, that is under 0.2 s of speech or film.
    static constexpr Steps watch = steps_in(std::chrono::milliseconds(90));

    Record record_;
    ShortNtp watched_since_;
    /// The delay then.
    std::uint16_t height_ = 0;
    bool is_watching_ = false;
};

}  // namespace hoplax::rtp
