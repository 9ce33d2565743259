#pragma once

#include <array>
#include <bitset>

#include "tools/talk/positions.hpp"
#include "tools/talk/rtcp.hpp"

namespace hoplax::talk {

/// Unwraps one speaker's sequence numbers and timestamps, and keeps the counts of RFC 3550's
/// appendices A.1, A.3 and A.8.
class Reception {
public:
    /// Both count from the first packet's, so they may be negative.
    struct Place {
        std::int64_t number = 0;
        std::int64_t position = 0;
        bool is_duplicate = false;
    };

    explicit Reception(SampleRate rate) : rate_(rate), positions_(rate) {}

    /// The sender is a `talk`, whose numbers and timestamps never step. So whatever looks like a
    /// step is the network's doing.
    void trust_sender() { is_trusted_ = true; }

    /// Whether its number and its timestamp are near enough to be of this stream.
    bool fits(const RtpPacket& packet, std::int64_t samples, Duration arrived) const;

    /// It must fit. A key tone's timestamp stands still, so one with no `samples` is placed by its
    /// arrival.
    Place take(const RtpPacket& packet, std::int64_t samples, Duration arrived);

    /// Of a sequence number that is near the latest.
    std::int64_t number_of(std::uint16_t sequence) const {
        return highest_ + static_cast<std::int16_t>(sequence - highest_sequence_);
    }
    const Positions& positions() const { return positions_; }

    std::int64_t highest() const { return highest_; }
    std::int64_t expected() const { return received_ == 0 ? 0 : highest_ - lowest_ + 1; }
    /// First copies.
    std::int64_t received() const { return received_; }
    std::int64_t duplicates() const { return duplicates_; }
    std::int64_t lost() const { return expected() - received_; }

    Duration jitter() const { return from_seconds(jitter_); }
    Duration max_jitter() const { return from_seconds(max_jitter_); }

    /// Starts a new interval. The times of the last sender report are left to the caller.
    RtcpReport::ReceptionBlock make_block(Ssrc ssrc);

private:
    static constexpr std::int64_t window = 1024;

    Positions::Packet sound_of(const RtpPacket& packet, std::int64_t samples,
                               Duration arrived) const {
        return {number_of(packet.sequence), packet.timestamp, samples, packet.marker, arrived};
    }

    /// Whether one whose number has been passed can be a straggler or a copy.
    bool can_be_old(const RtpPacket& packet, const Positions::Packet& sound) const;

    SampleRate rate_;
    Positions positions_;
    bool is_trusted_ = false;
    std::int64_t lowest_ = 0;
    std::int64_t highest_ = 0;
    /// With its wraps above it.
    std::uint32_t highest_sequence_ = 0;
    /// Bit i is for the number that lies i below the highest.
    std::bitset<window> seen_;
    /// Of those that were seen, by their numbers.
    std::array<std::uint16_t, window> digests_{};
    /// Of the packets of sound: the fewest samples, and the last one's delay but for a constant.
    std::int64_t shortest_ = std::numeric_limits<std::int32_t>::max();
    Duration transit_{};
    std::int64_t received_ = 0;
    std::int64_t duplicates_ = 0;
    std::int64_t expected_before_ = 0;
    std::int64_t received_before_ = 0;
    /// In seconds.
    double jitter_ = 0;
    double max_jitter_ = 0;
};

}  // namespace hoplax::talk
