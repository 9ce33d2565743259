#pragma once

#include <optional>

#include "tools/talk/sound.hpp"

namespace hoplax::talk {

/// Turns one speaker's timestamps into positions, which count samples from its first packet. Where
/// the timestamps step, as they do when a call is transferred, the positions go on evenly.
class Positions {
public:
    struct Packet {
        std::int64_t number = 0;
        std::uint32_t timestamp = 0;
        std::int64_t samples = 0;
        bool marker = false;
        Duration arrived{};
    };

    explicit Positions(SampleRate rate) : rate_(rate) {}

    /// A change in delay of up to `jitter` is the network's. With none, nothing counts as a step.
    std::int64_t take(const Packet& packet, std::optional<Duration> jitter);

    /// What its timestamp says, without looking for a new step.
    std::int64_t of(const Packet& packet) const;
    /// Of a timestamp that may be from before the last step, and came at this time.
    std::int64_t of_report(std::uint32_t timestamp, Duration arrived) const;
    /// Of a packet that came at this time, with the delay of the newest.
    std::int64_t at(Duration arrived) const {
        return position_ + rate_.samples_in(arrived - newest_.arrived);
    }

    /// The one with the highest number, and its position.
    const Packet& newest() const { return newest_; }
    std::int64_t newest_position() const { return position_; }

    /// The most that the sender's clock can have gone on since the newest, if a packet comes then.
    Duration most_passed(Duration arrived) const { return transit(position_, arrived) - least_; }

    std::uint64_t steps() const { return steps_; }

private:
    /// The delay, but for a constant.
    Duration transit(std::int64_t position, Duration arrived) const {
        return arrived - rate_.length_of(position);
    }

    std::int64_t as_stamped(std::uint32_t timestamp) const {
        return position_ + static_cast<std::int32_t>(timestamp - newest_.timestamp);
    }

    /// As the timestamps were before the last step, if that is nearer by over `doubt`.
    std::int64_t nearest_to(std::int64_t expected, std::uint32_t timestamp, Duration doubt) const;
    bool is_a_step(const Packet& packet, Duration jitter) const;
    std::int64_t splice(const Packet& packet, Duration jitter) const;

    SampleRate rate_;
    Packet newest_;
    std::int64_t position_ = 0;
    /// Of the transits.
    Duration least_{};
    std::uint64_t steps_ = 0;
    /// In samples, and the first number that was seen to have it.
    std::int64_t last_step_ = 0;
    std::int64_t stepped_at_ = 0;
};

}  // namespace hoplax::talk
