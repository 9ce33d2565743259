#include "dataplane/tables/rtp/clock.hpp"

namespace hoplax::rtp {

Steps Clock::take_slower(Sighting seen, Steps delay, bool may_have_paused) {
    if (delay <= peak_ + (may_have_paused ? peak_ + noise : credible_leap)) {
        peak_ = saturated(delay);
        return peak_;
    }
    if (delay > LeastTransit::most_delay) {
        return restart(seen);
    }
    leap_ = Leap(saturated(delay), saturated(peak_ + noise));
    return in_doubt;
}

Steps Clock::take_after_leap(Sighting seen, Steps delay, bool is_new_frame) {
    if (delay <= peak_) {
        leap_ = {};
        return saturated(delay);
    }
    if (is_new_frame) {
        leap_.follow(saturated(delay));
    }
    if (!leap_.is_open()) {
        return restart(seen);
    }
    return leap_.is_stall() && delay <= LeastTransit::most_delay ? delay : in_doubt;
}

Steps Clock::take_out_of_turn(RtpHeader packet, Place place, ShortNtp now) {
    if (place == Place::after_gap) {
        cadence_.note_loss();
        return take_in_turn(packet, now);
    }
    if (place == Place::stray) {
        return in_doubt;
    }
    if (place == Place::overtaken) {
        const Steps delay = line_.delay_of({packet.timestamp, now});
        return cadence_.has_b_frames() || delay < 0 || delay > LeastTransit::most_delay ? in_doubt
                                                                                        : delay;
    }
    if (place == Place::repeated && cadence_.is_same_frame(packet.timestamp)) {
        const Sighting seen{cadence_.sent(), now};
        const Steps delay = line_.delay_of(seen);
        if (leap_.is_open()) {
            return take_after_leap(seen, delay, false);
        }
        // A copy comes with its original. One that comes later may be a step back by a packet.
        if (delay <= peak_ + noise) {
            return saturated(delay);
        }
    }
    cadence_ = Cadence(packet.timestamp);
    return restart({packet.timestamp, now});
}

/// Telephone events (RFC 4733) keep the timestamp of their start, and comfort noise and error
/// correction need not keep the media's time either.
Steps Clock::take_other_type(RtpHeader packet, ShortNtp now) {
    constexpr std::uint8_t comfort_noise = 13;
    const bool is_codec =
        ClockRate::of_type(packet.payload_type) != 0 && packet.payload_type != comfort_noise;
    const auto stamp = static_cast<std::uint16_t>(packet.timestamp);
    if (std::exchange(other_stamp_, stamp) != stamp && packet.payload_type != comfort_noise) {
        ++other_frames_;
    }
    if (type_ == no_type || is_codec || other_frames_ == frames_to_change_type) {
        const Sighting first{packet.timestamp, now};
        type_ = packet.payload_type;
        other_frames_ = 0;
        sequence_ = Sequence(packet.sequence);
        cadence_ = Cadence(packet.timestamp);
        rate_ = ClockRate(type_, first);
        line_ = LeastTransit(rate_.hertz(), first);
        leap_ = {};
        plateau_ = {};
        open_window(now);
    }
    return in_doubt;
}

/// The rate's measurement goes on, since a wrong rate may be the cause.
Steps Clock::take_lasting(Sighting seen) {
    close_window(seen);
    rate_.doubt_if_untried(seen);
    return redraw(seen);
}

Steps Clock::redraw(Sighting seen) {
    if (age_of_window(seen.time) >= window_length_) {
        has_lasted_ = true;
        open_window(seen.time);
    }
    line_.restart(seen);
    sequence_.forget_gaps();
    plateau_.leave();
    leap_ = {};
    return in_doubt;
}

void Clock::close_window(Sighting seen) {
    if (age_of_window(seen.time) >= longest_silence) {
        restart(seen);  // the clocks have had time to drift apart
        return;
    }
    if (rate_.learn_from(line_.quickest())) {
        line_ = LeastTransit(rate_.hertz(), seen);
        peak_ = 0;
        leap_ = {};
    }
    line_.close_window(seen);
    plateau_.allow_for(peak_);
    peak_ /= 2;
    has_lasted_ = true;
    open_window(seen.time);
}

}  // namespace hoplax::rtp
