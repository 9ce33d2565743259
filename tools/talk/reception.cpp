#include "tools/talk/reception.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hoplax::talk {
namespace {

std::uint16_t digest_of(const RtpPacket& packet) {
    const std::string_view payload(reinterpret_cast<const char*>(packet.payload.data()),
                                   packet.payload.size());
    return static_cast<std::uint16_t>(std::hash<std::string_view>()(payload) + packet.timestamp);
}

}  // namespace

using namespace std::chrono_literals;

bool Reception::fits(const RtpPacket& packet, std::int64_t samples, Duration arrived) const {
    const Positions::Packet sound = sound_of(packet, samples, arrived);
    const std::int64_t step = sound.number - highest_;
    const Duration passed = arrived - positions_.newest().arrived;
    // As many as could have been lost in that time, and some.
    if (step <= -window || step >= window + passed / 2500us ||
        rate_.length_of(std::abs(positions_.at(arrived) - positions_.of(sound))) >= 10s) {
        return false;
    }
    if (is_trusted_) {
        return true;
    }
    if (step > 0) {  // those between must have had the time to be sent
        return rate_.length_of((step - 1) * shortest_) < positions_.most_passed(arrived) + 200ms;
    }
    return samples == 0 || can_be_old(packet, sound);
}

bool Reception::can_be_old(const RtpPacket& packet, const Positions::Packet& sound) const {
    const std::int64_t position = positions_.of(sound);
    const bool is_seen = seen_[highest_ - sound.number];
    if (is_seen && digests_[sound.number & (window - 1)] != digest_of(packet)) {
        return false;
    }
    if (sound.number < positions_.newest().number && position > positions_.newest_position()) {
        return false;
    }
    // One that fills a gap may be as late as it likes. Others that late are a sender's new start.
    return (!is_seen && sound.number > lowest_) ||
           rate_.length_of(positions_.at(sound.arrived) - position) < 2s;
}

Reception::Place Reception::take(const RtpPacket& packet, std::int64_t samples, Duration arrived) {
    if (received_ == 0) {
        highest_sequence_ = packet.sequence;
        transit_ = arrived;
    }
    const Positions::Packet sound = sound_of(packet, samples, arrived);
    if (const std::int64_t step = sound.number - highest_; step > 0) {
        seen_ <<= step;
        highest_ += step;
        highest_sequence_ += step;
    }
    Place place{sound.number, positions_.at(arrived), seen_[highest_ - sound.number]};
    seen_[highest_ - place.number] = true;
    digests_[place.number & (window - 1)] = digest_of(packet);
    lowest_ = std::min(lowest_, place.number);
    ++(place.is_duplicate ? duplicates_ : received_);
    if (samples == 0) {
        return place;
    }

    shortest_ = std::min(shortest_, samples);
    place.position =
        positions_.take(sound, is_trusted_ ? std::nullopt : std::optional(30ms + 8 * jitter()));
    const Duration transit = arrived - rate_.length_of(place.position);
    jitter_ += (std::abs(in_seconds(transit - std::exchange(transit_, transit))) - jitter_) / 16;
    max_jitter_ = std::max(max_jitter_, jitter_);
    return place;
}

RtcpReport::ReceptionBlock Reception::make_block(Ssrc ssrc) {
    const std::int64_t arrivals = received_ + duplicates_;
    const std::int64_t due = expected() - std::exchange(expected_before_, expected());
    const std::int64_t missing = due - (arrivals - std::exchange(received_before_, arrivals));
    return {ssrc,
            static_cast<std::uint8_t>(
                missing <= 0 ? 0 : std::min<std::int64_t>(256 * missing / due, 255)),
            static_cast<std::int32_t>(
                std::clamp<std::int64_t>(expected() - arrivals, -0x80'0000, 0x7f'ffff)),
            highest_sequence_, static_cast<std::uint32_t>(rate_.samples_in(jitter()))};
}

}  // namespace hoplax::talk
