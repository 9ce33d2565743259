#pragma once

#include <optional>
#include <utility>

#include "dataplane/tables/rtp/cadence.hpp"
#include "dataplane/tables/rtp/clock_rate.hpp"
#include "dataplane/tables/rtp/leap.hpp"
#include "dataplane/tables/rtp/least_transit.hpp"
#include "dataplane/tables/rtp/plateau.hpp"
#include "dataplane/tables/rtp/sequence.hpp"
#include "dataplane/wire/rtp.hpp"

namespace hoplax::rtp {

/// Tells how long each packet of one RTP source was held up on its way: its transit time by its
/// timestamp, less the least of the last 3 to 4 s. docs/rtp.md describes it for operators.
///
/// Whatever is in doubt starts the line anew from the packet at hand. That can only make later
/// packets seem less delayed than they are, and the next quick one mends it.
class Clock {
public:
    /// Takes each packet as it comes. None means that it is to count from its arrival. `now` may
    /// be of any clock that does not step.
    std::optional<ShortNtp::Duration> delay_of(const RtpHeader& packet, ShortNtp now) {
        const Steps delay = follow(packet, now);
        return delay != in_doubt && rate_.is_known() ? std::optional(ShortNtp::Duration(delay))
                                                     : std::nullopt;
    }

    /// The next packets of the same type and marker for which `delay_of` would do no more than
    /// `skip_to`.
    struct Steady {
        Cadence::Advances advances;
        /// When a packet with the `least_delay` comes.
        LeastTransit::Line low;
        std::uint32_t least_delay;
        std::uint32_t most_delay;
        ShortNtp until;
        Plateau::Record record;
    };

    /// For the last packet, if that was timed.
    std::optional<Steady> steady_after(const RtpHeader& packet) const {
        const auto advances = cadence_.usual_advances(rate_.millisecond());
        if (!advances || !sequence_.is_highest(packet.sequence) || leap_.is_open() ||
            !has_followed_ || other_frames_ != 0 || packet.marker != had_marker_ ||
            line_.low() > peak_ || plateau_.is_watching()) {
            return std::nullopt;
        }
        return Steady{*advances,
                      line_.low_line(packet.timestamp),
                      line_.low(),
                      peak_,
                      window_start_ + ShortNtp::Duration(window_length_),
                      plateau_.record()};
    }

    void skip_to(std::uint16_t number, std::uint32_t timestamp, Plateau::Record record) {
        plateau_.skip_to(record);
        sequence_.skip_to(number);
        cadence_.skip_to(timestamp);
    }

    /// It has sent two packets in sequence, and has not fallen silent for good.
    bool is_live(ShortNtp now) const {
        return has_followed_ && age_of_window(now) < (has_lasted_ ? longest_silence : window);
    }

private:
    using Place = Sequence::Place;
    using Beat = Cadence::Beat;

    static constexpr Steps in_doubt = -1;
    static constexpr std::uint8_t no_type = 0xff;

    static constexpr Steps window = steps_in(std::chrono::seconds(1));
    static constexpr Steps learning_window = window / 3;
    static constexpr Steps longest_silence = 10 * window;
    /// What a delay may exceed the recent peak by, and still be believed at once.
    static constexpr Steps credible_leap = steps_in(std::chrono::milliseconds(100));
    /// After so many frames of other payload types in a row, the codec has changed.
    static constexpr std::uint8_t frames_to_change_type = 4;

    static std::uint16_t saturated(Steps delay) {
        return static_cast<std::uint16_t>(std::clamp<Steps>(delay, 0, LeastTransit::most_delay));
    }

    Steps age_of_window(ShortNtp now) const { return now.bits() - window_start_.bits(); }

    Steps follow(const RtpHeader& packet, ShortNtp now) {
        const Place place = sequence_.take(packet.sequence);
        if (packet.payload_type != type_) [[unlikely]] {
            return take_other_type(packet, now);
        }
        if (place != Place::next) [[unlikely]] {
            return take_out_of_turn(packet, place, now);
        }
        has_followed_ = true;
        return take_in_turn(packet, now);
    }

    [[gnu::always_inline]] Steps take_in_turn(const RtpHeader& packet, ShortNtp now) {
        const bool follows_marker = std::exchange(had_marker_, packet.marker);
        other_frames_ = 0;
        Beat beat = Beat::usual;
        const bool is_new_frame = !cadence_.is_same_frame(packet.timestamp);
        if (is_new_frame) {
            beat = cadence_.take(packet.timestamp, rate_.millisecond());
        } else if (follows_marker || is_audio()) {
            beat = Beat::broken;  // that frame was complete
        } else {
            rate_.note_split_frame();
        }
        const Sighting seen{cadence_.sent(), now};
        if (beat == Beat::broken) [[unlikely]] {
            return restart(seen);
        }
        if (age_of_window(now) >= window_length_) [[unlikely]] {
            close_window(seen);
        }
        const Steps delay = line_.delay_of(seen);
        line_.note(seen, delay);
        if (is_new_frame && plateau_.is_reached_by(delay, now) && rate_.is_known()) [[unlikely]] {
            return take_lasting(seen);
        }
        if (leap_.is_open()) [[unlikely]] {
            return take_after_leap(seen, delay, is_new_frame);
        }
        if (delay > peak_) [[unlikely]] {
            const bool starts_talkspurt = packet.marker && !follows_marker && is_audio();
            return take_slower(seen, delay, beat == Beat::uneven || starts_talkspurt);
        }
        return std::max<Steps>(delay, 0);
    }

    bool is_audio() const { return rate_.is_known() && rate_.hertz() != ClockRate::video; }

    // What few packets need is kept out of the usual ones' way.
    [[gnu::noinline]] Steps take_slower(Sighting seen, Steps delay, bool may_have_paused);
    [[gnu::noinline]] Steps take_after_leap(Sighting seen, Steps delay, bool is_new_frame);
    [[gnu::noinline]] Steps take_out_of_turn(RtpHeader packet, Place place, ShortNtp now);
    [[gnu::noinline]] Steps take_other_type(RtpHeader packet, ShortNtp now);
    [[gnu::noinline]] Steps take_lasting(Sighting seen);
    [[gnu::noinline]] Steps redraw(Sighting seen);
    [[gnu::noinline]] void close_window(Sighting seen);

    Steps restart(Sighting seen) {
        rate_.start_from(seen);
        return redraw(seen);
    }

    void open_window(ShortNtp now) {
        window_start_ = now;
        window_length_ = rate_.is_known() ? window - 1 : learning_window;
    }

    LeastTransit line_;
    Plateau plateau_;
    Cadence cadence_;
    ClockRate rate_;
    Sequence sequence_;
    ShortNtp window_start_;
    std::uint16_t window_length_ = 0;
    /// The greatest delay of late.
    std::uint16_t peak_ = 0;
    Leap leap_;
    /// The end of the last timestamp of another payload type.
    std::uint16_t other_stamp_ = 0;
    std::uint8_t other_frames_ = 0;
    std::uint8_t type_ = no_type;
    bool had_marker_ = false;
    bool has_followed_ = false;
    bool has_lasted_ = false;
};

}  // namespace hoplax::rtp
