#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "dataplane/tables/rtp/sighting.hpp"

namespace hoplax::rtp {

/// How fast a source's timestamps count. A static payload type says so, and for any other it is
/// the usual rate that the stream's quickest packets keep to.
class ClockRate {
public:
    static constexpr std::uint32_t video = 90'000;

    /// RFC 3551, section 6. Zero for a dynamic or unassigned type.
    static constexpr std::uint32_t of_type(std::uint8_t payload_type) {
        return payload_type < static_rates.size() ? static_rates[payload_type] : 0;
    }

    ClockRate() = default;
    ClockRate(std::uint8_t payload_type, Sighting first) : reference_(first) {
        if (const std::uint32_t given = of_type(payload_type); given != 0) {
            adopt(given);
            trust_ = most_trust;
        }
    }

    /// While it is not known, the best guess.
    std::uint32_t hertz() const { return usual_rates[index_]; }
    std::int32_t millisecond() const { return millisecond_; }
    bool is_known() const { return trust_ >= enough_trust; }

    /// Timestamps before this one cannot be compared with those after it.
    void start_from(Sighting first) {
        reference_ = first;
        is_untried_ = true;
    }

    /// The stream has left its line. Just after a step, it may have taken up another rate.
    void doubt_if_untried(Sighting seen) {
        if (is_untried_) {
            trust_ = std::min(trust_, agreement);
            reference_ = seen;
        }
    }

    /// Sound has no frames of several packets, so this tells 90 kHz from 88.2 and 96.
    void note_split_frame() { splits_frames_ = true; }

    /// Takes the packet that was held up least of late. Returns whether that changed the rate.
    bool learn_from(Sighting quickest) {
        const Steps elapsed = (quickest.time - reference_.time).count();
        if (elapsed < least_elapsed) {
            return false;
        }
        const double measured = ticks_between(reference_.timestamp, quickest.timestamp) *
                                double{ShortNtp::Duration::period::den} /
                                static_cast<double>(elapsed);
        reference_ = quickest;
        const auto miss = [&](std::uint32_t rate) { return std::abs(measured / rate - 1); };
        const bool is_video = splits_frames_ && miss(video) <= wide_tolerance;
        const std::uint32_t nearest = is_video ? video : std::ranges::min(usual_rates, {}, miss);
        const bool is_speech = nearest == 8000 || nearest == 16'000;
        const bool fits = miss(nearest) <= (is_video || is_speech ? wide_tolerance : tolerance);
        if (fits && nearest == hertz()) {
            trust_ = std::min<std::uint8_t>(trust_ + agreement, most_trust);
            is_untried_ = false;
            return false;
        }
        // A queue that grows or drains looks like another rate too, but not for long.
        trust_ -= std::min<std::uint8_t>(trust_, fits ? agreement : 1);
        if (trust_ != 0) {
            return false;
        }
        trust_ = fits ? agreement : 0;
        const bool is_new = nearest != hertz();
        adopt(nearest);
        return is_new;
    }

private:
    static constexpr std::array<std::uint32_t, 35> static_rates{
        8000, 0,     0,     8000, 8000,   8000,   16'000, 8000,  8000,  8000,  44'100, 44'100,
        8000, 8000,  video, 8000, 11'025, 22'050, 8000,   0,     0,     0,     0,      0,
        0,    video, video, 0,    video,  0,      0,      video, video, video, video};
    static constexpr std::array<std::uint32_t, 14> usual_rates{
        8000,   11'025, 12'000, 16'000, 22'050, 24'000,  32'000,
        44'100, 48'000, 88'200, video,  96'000, 176'400, 192'000};

    static constexpr Steps least_elapsed = steps_in(std::chrono::milliseconds(150));

    static constexpr double tolerance = 0.025;
    /// For video and speech, which have few frames to measure by, and no close neighbour.
    static constexpr double wide_tolerance = 0.06;

    // Two measurements in a row make a rate known, and it takes more to undo a long record.
    static constexpr std::uint8_t agreement = 3;
    static constexpr std::uint8_t enough_trust = agreement + 1;
    static constexpr std::uint8_t most_trust = 4 * agreement;

    void adopt(std::uint32_t rate) {
        index_ =
            static_cast<std::uint8_t>(std::ranges::find(usual_rates, rate) - usual_rates.begin());
        millisecond_ = static_cast<std::uint8_t>(rate / 1000);
    }

    Sighting reference_;
    /// The first guess is the slowest, by which no packet seems to be held up.
    std::uint8_t index_ = 0;
    std::uint8_t millisecond_ = 8;
    std::uint8_t trust_ = 0;
    bool splits_frames_ = false;
    /// No measurement has agreed since the last step.
    bool is_untried_ = false;
};

}  // namespace hoplax::rtp
