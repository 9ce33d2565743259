#pragma once

#include <atomic>

#include "tools/talk/codec.hpp"
#include "tools/talk/resampler.hpp"
#include "tools/talk/rtcp.hpp"
#include "tools/talk/silence.hpp"

namespace hoplax::talk {

/// Turns sound into RTP packets.
class Talker {
public:
    struct Settings {
        /// A talkspurt starts with the packet before the speech, so each packet waits for the next.
        Duration hold() const { return packet_time * (skips_silence ? 2 : 1); }

        Encoding encoding;
        std::uint8_t payload_type = 0;
        Duration packet_time = std::chrono::milliseconds(20);
        bool skips_silence = true;
    };

    /// RFC 3550 wants these to be random.
    struct Origin {
        static Origin random();

        Ssrc ssrc = 0;
        std::uint16_t sequence = 0;
        std::uint32_t timestamp = 0;
    };

    struct Totals {
        double mean_talkspurt_packets() const;
        /// Between talkspurts.
        Duration mean_pause() const;

        std::uint64_t packets = 0;
        std::uint64_t octets = 0;
        std::uint64_t talkspurts = 0;
        Duration pauses{};
        /// Not sent, since they held silence.
        std::uint64_t skipped = 0;
    };

    /// The packet's payload lasts only as long as the call.
    using Send = std::function<void(RtpPacket&)>;

    Talker(const Settings& settings, SampleRate input, Origin origin, Send send);

    /// The sound ends `now`.
    void take(SampleView sound, WallTime now);

    /// Sends what is left, as the next packets' turns come by further calls of `take`.
    void end() { is_ending_ = true; }
    bool has_ended() const { return is_ending_ && pending_.empty() && held_.sound.empty(); }

    /// For Opus. Any thread may call it.
    void limit_payload(std::size_t bytes) { most_payload_ = bytes; }

    RtcpReport::SenderInfo sender_info(WallTime now) const;
    std::uint32_t next_sequence() const { return origin_.sequence + totals_.packets; }
    const Settings& settings() const { return settings_; }
    const Totals& totals() const { return totals_; }

private:
    struct Frame {
        std::int64_t position = 0;
        Samples sound;
        bool is_speech = false;
    };

    /// Where the packet with this index starts, whether it is sent or not.
    std::int64_t start_of(std::int64_t index) const;
    Frame cut_frame();
    void send(const Frame& frame);

    Settings settings_;
    Origin origin_;
    Send send_;
    Resampler resampler_;
    Encoder encoder_;
    std::atomic<std::size_t> most_payload_ = std::numeric_limits<std::size_t>::max();
    SilenceDetector detector_;
    Samples pending_;
    std::int64_t frames_ = 0;
    /// The samples so far, and when the last was taken.
    std::int64_t taken_ = 0;
    WallTime taken_at_;
    Frame held_;
    /// Of the last packet that was sent.
    std::optional<std::int64_t> sent_end_;
    bool is_ending_ = false;
    Totals totals_;
};

}  // namespace hoplax::talk
