#include "tools/talk/positions.hpp"

#include <algorithm>

namespace hoplax::talk {

using namespace std::chrono_literals;

std::int64_t Positions::take(const Packet& packet, std::optional<Duration> jitter) {
    if (newest_.samples == 0) {
        newest_ = packet;
        least_ = packet.arrived;
    }
    std::int64_t position = of(packet);
    if (packet.number <= newest_.number) {
        return position;
    }
    if (jitter && is_a_step(packet, *jitter)) {
        const std::int64_t spliced = splice(packet, *jitter);
        last_step_ = position - spliced;
        position = spliced;
        stepped_at_ = packet.number;
        ++steps_;
    }
    // It creeps up, since the sender's clock may be slow.
    least_ = std::min(least_ + (packet.arrived - newest_.arrived) / 1000,
                      transit(position, packet.arrived));
    newest_ = packet;
    position_ = position;
    return position;
}

std::int64_t Positions::of(const Packet& packet) const {
    const std::int64_t expected = position_ + (packet.number - newest_.number) * newest_.samples;
    return packet.number < stepped_at_ ? nearest_to(expected, packet.timestamp, 0s)
                                       : as_stamped(packet.timestamp);
}

std::int64_t Positions::of_report(std::uint32_t timestamp, Duration arrived) const {
    return nearest_to(at(arrived), timestamp, 100ms);  // a report is ahead of the packets
}

std::int64_t Positions::nearest_to(std::int64_t expected, std::uint32_t timestamp,
                                   Duration doubt) const {
    const std::int64_t now = as_stamped(timestamp);
    const std::int64_t before = now + last_step_;
    return std::abs(before - expected) + rate_.samples_in(doubt) < std::abs(now - expected) ? before
                                                                                            : now;
}

/// Only what no delay can explain, so that a late packet stays late.
bool Positions::is_a_step(const Packet& packet, Duration jitter) const {
    const std::int64_t position = as_stamped(packet.timestamp);
    const std::int64_t pause = position - position_ - newest_.samples;
    if (std::abs(pause) > newest_.samples / 2) {
        // Its sound overlaps the last, or it came sooner than the path has ever allowed.
        return pause < 0 || transit(position, packet.arrived) < least_ - jitter;
    }
    // Its marker tells of a pause, through which the timestamps have stood still.
    return packet.marker && !newest_.marker &&
           rate_.length_of(at(packet.arrived) - position) > jitter;
}

/// Straight after the packets before it, unless its arrival says otherwise.
std::int64_t Positions::splice(const Packet& packet, Duration jitter) const {
    const std::int64_t in_turn = position_ + (packet.number - newest_.number) * newest_.samples;
    const std::int64_t by_arrival = at(packet.arrived);
    return rate_.length_of(std::abs(by_arrival - in_turn)) <= jitter
               ? in_turn
               : std::max(by_arrival, position_ + newest_.samples);
}

}  // namespace hoplax::talk
