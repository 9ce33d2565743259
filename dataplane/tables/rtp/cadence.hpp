#pragma once

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <utility>

#include "dataplane/tables/rtp/sighting.hpp"

namespace hoplax::rtp {

/// Follows a source's timestamps in the order of sending, and says when each frame was sent.
///
/// A packet that is held up breaks the rhythm of the arrivals, and a step in the timestamps breaks
/// that of the timestamps. That is how the two are told apart.
///
/// With B-frames a timestamp says when to show a frame, and the frames leave at an even pace in
/// another order: 0, 3 1 2, 6 4 5. A *group* is a frame with the highest timestamp so far, and
/// those that follow to fill in behind it. Its frames are spread evenly over the time that it
/// spans.
class Cadence {
public:
    enum class Beat : std::uint8_t {
        usual,
        /// After a silence, or of a sender that keeps no rhythm.
        uneven,
        /// Its time cannot be compared with those before.
        broken,
    };

    Cadence() = default;
    explicit Cadence(std::uint32_t first) : last_(first), highest_(first), sent_(first) {}

    bool is_same_frame(std::uint32_t timestamp) const { return timestamp == last_; }
    bool has_b_frames() const { return has_b_frames_; }

    /// When the last frame was sent, on the sender's clock.
    std::uint32_t sent() const { return sent_; }

    /// For each new frame. `millisecond` is in ticks.
    Beat take(std::uint32_t timestamp, std::int32_t millisecond) {
        const std::int32_t advance = ticks_between(highest_, timestamp);
        last_ = timestamp;
        if (advance <= 0 || has_b_frames_) [[unlikely]] {
            return advance > 0 ? open_group(advance) : fill_in(advance);
        }
        sent_ = highest_ = timestamp;
        const std::int32_t shortfall = span_ - advance;
        if (span_ != 0 && std::abs(shortfall) <= millisecond) [[likely]] {
            note_beat(true);
            return Beat::usual;
        }
        const bool had_rhythm = has_rhythm() && span_ <= longest_packet_ms * millisecond;
        note_beat(false);
        if (std::exchange(span_, advance) == 0) {
            return Beat::usual;
        }
        return had_rhythm && shortfall > 0 ? Beat::broken : Beat::uneven;
    }

    /// Those for which `take` would do no more than `skip_to`.
    struct Advances {
        std::uint32_t least;
        std::uint32_t most;
    };

    std::optional<Advances> usual_advances(std::int32_t millisecond) const {
        if (has_b_frames_ || !has_rhythm() || span_ >= 1 << 30) {
            return std::nullopt;
        }
        return Advances{static_cast<std::uint32_t>(std::max(span_ - millisecond, 1)),
                        static_cast<std::uint32_t>(span_ + millisecond)};
    }

    void skip_to(std::uint32_t timestamp) { last_ = highest_ = sent_ = timestamp; }

    /// Whole frames may be missing, so those of a group cannot be counted.
    void note_loss() {
        interval_ = 0;
        even_beats_ = has_b_frames_ ? 0 : even_beats_;
    }

private:
    /// A slower rhythm is that of comfort noise, which speech may cut short.
    static constexpr std::int32_t longest_packet_ms = 125;
    /// H.264 allows 16 B-frames in a row.
    static constexpr std::int32_t largest_group = 17;

    bool is_even() const { return (even_beats_ & 1) != 0; }
    bool has_rhythm() const { return (even_beats_ & 3) == 3; }
    void note_beat(bool even) {
        even_beats_ = static_cast<std::uint8_t>(2 * even_beats_ + (even ? 1 : 0));
    }

    Beat fill_in(std::int32_t advance) {
        if (advance == 0 || advance <= -span_ || frames_ == largest_group) {
            *this = Cadence(last_);
            return Beat::broken;
        }
        even_beats_ = has_b_frames_ ? even_beats_ : 0;
        has_b_frames_ = true;
        ++frames_;
        sent_ += static_cast<std::uint32_t>(interval_);
        return has_rhythm() ? Beat::usual : Beat::broken;
    }

    /// The last group shows the frames' interval, and whether the one before had the same.
    Beat open_group(std::int32_t advance) {
        const std::int32_t interval = span_ / frames_;
        note_beat(std::abs(interval - interval_) <= interval / 16 &&
                  advance / largest_group <= interval);
        has_b_frames_ = is_even() || frames_ > 1;
        sent_ = has_b_frames_ ? highest_ + static_cast<std::uint32_t>(interval) : last_;
        highest_ = last_;
        span_ = advance;
        interval_ = has_b_frames_ ? interval : 0;
        frames_ = 1;
        return has_rhythm() ? Beat::usual : Beat::broken;
    }

    std::uint32_t last_ = 0;
    std::uint32_t highest_ = 0;
    std::uint32_t sent_ = 0;
    /// From the highest timestamp before this group to its own, within a millisecond.
    std::int32_t span_ = 0;
    /// Between B-frames. Zero while it is unknown.
    std::int32_t interval_ = 0;
    /// Of this group so far.
    std::uint8_t frames_ = 1;
    bool has_b_frames_ = false;
    /// A bit for each of the last groups, the latest lowest: it kept the rhythm.
    std::uint8_t even_beats_ = 0;
};

}  // namespace hoplax::rtp
