#include "tools/talk/reception.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace hoplax::talk {

bool Reception::fits(const RtpPacket& packet, Duration arrived) const {
    using namespace std::chrono_literals;
    const std::int64_t step = number_of(packet.sequence) - highest_;
    const Duration passed = arrived - arrived_;
    // As many as could have been lost in that time, and some.
    return step > -window && step < window + passed / 2500us &&
           std::chrono::abs(passed - rate_.length_of(position_of(packet.timestamp) - position_)) <
               10s;
}

Reception::Place Reception::take(const RtpPacket& packet, bool has_sound, Duration arrived) {
    if (received_ == 0) {
        highest_sequence_ = packet.sequence;
        timestamp_ = packet.timestamp;
        arrived_ = arrived;
    }
    const std::int64_t step = number_of(packet.sequence) - highest_;
    Place place{highest_ + step, position_of(packet.timestamp)};
    if (step > 0) {
        seen_ <<= step;
        highest_ += step;
        highest_sequence_ += step;
    }
    place.is_duplicate = seen_[highest_ - place.number];
    seen_[highest_ - place.number] = true;
    lowest_ = std::min(lowest_, place.number);
    ++(place.is_duplicate ? duplicates_ : received_);
    if (!has_sound) {
        place.position = position_ + rate_.samples_in(arrived - arrived_);
        return place;
    }

    const Duration change = arrived - arrived_ - rate_.length_of(place.position - position_);
    jitter_ += (std::abs(in_seconds(change)) - jitter_) / 16;
    max_jitter_ = std::max(max_jitter_, jitter_);
    position_ = place.position;
    timestamp_ = packet.timestamp;
    arrived_ = arrived;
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
