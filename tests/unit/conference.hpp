#pragma once

#include <map>

#include "dataplane/wire/bytes.hpp"
#include "tests/support/testing.hpp"
#include "tools/report/summary.hpp"
#include "tools/talk/conference.hpp"

namespace hoplax::test {

using namespace talk;

/// A conference on a simulated clock. Its speakers send l16 at 8 kHz, and every sample of their
/// packet N is N % 30,000 + 1, so what is played tells which packet it came from.
struct AConference : testing::Test {
    struct Stream {
        Ssrc ssrc = 1;
        std::uint16_t sequence = 100;
        std::uint32_t timestamp = 5000;
        Duration start{};
        /// Packets in a talkspurt, and as many are left out after it. Zero is no pauses.
        int talkspurt = 0;
        double drift = 0;
        /// None is lost.
        std::function<std::optional<Duration>(int)> delay = [](int) { return 10ms; };
    };

    static Bytes packet_of(const Stream& stream, int number, int slot) {
        Bytes payload;
        append_field<std::int16_t>(payload, number % 30'000 + 1);
        while (payload.size() < 320) {
            const Bytes so_far = payload;
            payload.insert(payload.end(), so_far.begin(), so_far.end());
        }
        payload.resize(320);
        return RtpPacket{stream.talkspurt != 0 && number % stream.talkspurt == 0,
                         115,
                         static_cast<std::uint16_t>(stream.sequence + number),
                         stream.timestamp + 160U * slot,
                         stream.ssrc,
                         {},
                         payload}
            .bytes();
    }

    void send(const Stream& stream, int count) {
        for (int number = 0; number < count; ++number) {
            const int slot =
                number + (stream.talkspurt != 0 ? number - number % stream.talkspurt : 0);
            if (const auto delay = stream.delay(number)) {
                const Duration sent = from_seconds(slot * 0.02 * (1 + stream.drift));
                wire.emplace(stream.start + sent + *delay, packet_of(stream, number, slot));
            }
        }
    }

    Delivery delivery(Duration time) const { return {from, epoch + time, time, 172, 60}; }

    void run(Duration end, Duration step = 10ms) {
        while (now < end) {
            now += step;
            for (; !wire.empty() && wire.begin()->first <= now; wire.erase(wire.begin())) {
                const auto& [time, bytes] = *wire.begin();
                is_rtcp(bytes) ? void(conference.take_rtcp(bytes, delivery(time)))
                               : conference.take_rtp(bytes, delivery(time));
            }
            for (const Conference::Voice& voice : conference.play_until(now)) {
                note(*voice.block);
            }
        }
    }

    /// The first samples after a gap are blended, so it goes by the last of each block.
    void note(const Block& block) {
        if (keeps_sound) {
            sound.insert(sound.end(), block.samples.begin(), block.samples.end());
        }
        if (block.has_speech()) {
            last_heard = block.samples[block.speech_end - 1] - 1;
            last_heard_at =
                block.rate.length_of(block.position + static_cast<int>(block.speech_end));
        }
    }

    const Speaker& speaker() const { return *conference.speakers().at(0); }
    const Player::Totals& played() const { return speaker().player.totals(); }

    /// Of all flows together.
    FlowSummary total() {
        conference.finish();
        return summarise("", recorder, false).total;
    }

    FlowSummary flow(std::size_t index = 0) {
        conference.finish();
        return summarise("", recorder, false).flows.at(index);
    }

    static constexpr WallTime epoch{1'800'000'000s};
    Endpoint from = Endpoint::parse("10.0.0.1:5004");
    Recorder recorder;
    Ledger ledger{recorder};
    Listening listening;
    Conference conference{listening, ledger};
    std::multimap<Duration, Bytes> wire;
    Duration now{};
    bool keeps_sound = true;
    Samples sound;
    int last_heard = -1;
    Duration last_heard_at{};
};

}  // namespace hoplax::test
