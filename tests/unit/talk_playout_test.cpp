#include <numeric>

#include "dataplane/wire/bytes.hpp"
#include "tests/support/speech.hpp"
#include "tests/unit/testing.hpp"
#include "tools/report/summary.hpp"
#include "tools/talk/conference.hpp"
#include "tools/talk/mixer.hpp"

namespace hoplax::test {
namespace {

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

TEST_F(AConference, PlaysEverySampleInOrderAcrossWrapsSwapsAndDuplicates) {
    const Stream stream{.sequence = 65'500, .timestamp = 0xffff'e000, .delay = [](int number) {
                            return number % 10 == 5 ? 35ms : 10ms;
                        }};
    listening.margin = 40ms;
    send(stream, 300);
    wire.emplace(1015ms, packet_of(stream, 50, 50));
    wire.emplace(3s, packet_of(stream, 60, 60));
    run(7s);
    std::erase(sound, 0);
    for (int i = 0; i < 300 * 160; ++i) {
        ASSERT_EQ(sound.at(i), i / 160 + 1) << i;
    }
    const FlowSummary summary = flow();
    EXPECT_EQ(summary.sent, 300);
    EXPECT_EQ(summary.lost, 0);
    EXPECT_EQ(summary.duplicates, 2);
    EXPECT_EQ(summary.reordered, 30);
    EXPECT_EQ(summary.playout_loss, 0);
}

TEST_F(AConference, ConcealsAndCountsWhatIsLostOrLate) {
    send({.delay = [](int number) -> std::optional<Duration> {
             return number == 50 || number == 51 || number == 80
                        ? std::nullopt
                        : std::optional(number == 52 ? 70ms : 10ms);
         }},
         100);
    run(3s);
    EXPECT_EQ(played().played, 96);
    EXPECT_EQ(played().too_late, 1);
    EXPECT_EQ(played().runs, 2);
    ASSERT_EQ(speaker().player.concealed().size(), 2);
    const auto [start, length] = speaker().player.concealed()[0];
    EXPECT_EQ(start, 50 * 20ms + 10ms + 20ms);
    EXPECT_EQ(length, 60ms);
    EXPECT_GT(sound.at(SampleRate().samples_in(start + 10ms)), 20) << "it is not silence";
    const RtcpReport::ReceptionBlock block = conference.make_report(now).blocks.at(0);
    EXPECT_EQ(block.lost, 3);
    EXPECT_EQ(block.fraction_lost, 256 * 3 / 100);
    EXPECT_EQ(block.highest_sequence, 199);
    EXPECT_EQ(flow().playout_loss, 0.04);
}

TEST_F(AConference, SoundsTheSameHoweverSeldomItIsServed) {
    Random random(2);
    send(
        {.delay = [&](int number) { return 10ms + (number == 0 ? 0ms : random.exponential(8ms)); }},
        90);
    const auto sent = wire;
    run(2s, 2500us);
    const Samples prompt = std::exchange(sound, {});
    ASSERT_GT(played().too_late, 0);
    conference.finish();
    for (const auto& [time, bytes] : sent) {
        wire.emplace(time + 2s, bytes);
    }
    run(4s, 250ms);
    EXPECT_EQ(Samples(sound.end() - 15'000, sound.end()),
              Samples(prompt.end() - 15'000, prompt.end()));
}

TEST_F(AConference, AdaptsOnlyAtTheStartOfATalkspurt) {
    Random random(1);
    send({.talkspurt = 50, .delay = [&](int) { return 10ms + random.exponential(15ms); }}, 1000);
    std::map<int, std::set<Duration>> delays;
    while (now < 41s) {
        const std::uint64_t before = conference.speakers().empty() ? 0 : played().played;
        run(now + 20ms, 20ms);
        if (!conference.speakers().empty() && played().played == before + 1) {
            const auto number = static_cast<int>(*speaker().player.last_played());
            const SampleView block = SampleView(sound).last(160);
            const auto same =
                std::ranges::find(block.rbegin(), block.rend(), number) - block.rbegin();
            if (same < 160 && block.back() == number + 1 && number % 50 != 0) {
                delays[number / 50].insert(now - same * 125us - (number + number / 50 * 50) * 20ms);
            }
        }
    }
    std::set<Duration> all;
    for (const auto& [talkspurt, seen] : delays) {
        EXPECT_LE(*seen.rbegin() - *seen.begin(), 2ms) << talkspurt;
        all.insert(*seen.begin());
    }
    EXPECT_GT(all.size(), 10);
    EXPECT_LT(played().too_late, 50);
}

TEST_F(AConference, AgreesWithTheReportsPlayoutWhenItHasNoMargin) {
    Random random(4);
    listening.margin = 0s;
    send({.talkspurt = 40, .delay = [&](int) { return 10ms + random.exponential(6ms); }}, 4000);
    run(162s);
    const FlowSummary real = flow();
    const Playout& modelled = recorder.flows()[0].playout;
    ASSERT_GT(modelled.too_late(), 40);
    EXPECT_NEAR(real.playout_loss * 4000, static_cast<double>(modelled.too_late()), 8);
    EXPECT_NEAR(*real.playout_delay, modelled.playout_sum() / 4000e6, 0.5);
}

TEST_F(AConference, ComesBackToItsDelayAfterASpike) {
    for (const int talkspurt : {0, 50}) {
        const Duration start = now;
        // For half a second nothing comes, and then all of it at once.
        send({.start = start,
              .talkspurt = talkspurt,
              .delay =
                  [](int number) {
                      return 10ms + (number >= 510 && number < 535 ? (535 - number) * 20ms : 0ms);
                  }},
             3000);
        const Duration end = start + (talkspurt == 0 ? 3000 : 5950) * 20ms;
        run(end + 1s);
        EXPECT_EQ(last_heard, 2999);
        EXPECT_LT(last_heard_at - end, 45ms);
        EXPECT_LE(played().too_late, 25);
        conference.finish();
    }
}

TEST_F(AConference, FollowsAPathThatGetsLongerAndShorterAgain) {
    send({.delay = [](int number) { return number >= 500 && number < 1500 ? 400ms : 10ms; }}, 6000);
    run(121s);
    EXPECT_EQ(last_heard, 5999);
    EXPECT_LT(last_heard_at - 120s, 45ms);
    EXPECT_LT(played().too_late, 15);
}

struct AnHourOfDrift : AConference, testing::WithParamInterface<std::tuple<int, double>> {};

TEST_P(AnHourOfDrift, NeitherStallsNorGrowsTheDelay) {
    const auto [talkspurt, drift] = GetParam();
    const int count = talkspurt == 0 ? 180'000 : 90'000;
    keeps_sound = false;
    send({.talkspurt = talkspurt, .drift = drift}, count);
    run(3602s, 100ms);
    EXPECT_EQ(played().played, count);
    const Duration end = from_seconds((3600 - talkspurt * 0.02) * (1 + drift));
    EXPECT_NEAR(in_milliseconds(last_heard_at - end), 30, 13) << "it drifted by 360";
    EXPECT_NEAR(in_milliseconds(played().mean_buffered()), 20, 8);
}

INSTANTIATE_TEST_SUITE_P(Talk, AnHourOfDrift,
                         testing::Combine(testing::Values(0, 50), testing::Values(1e-4, -1e-4)));

TEST_F(AConference, TakesANewSsrcForANewSpeakerAndForgetsTheOld) {
    send({}, 50);
    send({.ssrc = 2, .sequence = 40'000, .timestamp = 77, .start = 1s}, 2000);
    run(42s);
    EXPECT_EQ(conference.members(), 1);
    EXPECT_EQ(played().played, 2000);
    EXPECT_EQ(flow(0).received + flow(1).received, 2050);
    EXPECT_EQ(flow(1).name, "10.0.0.1:5004 (2)");
}

TEST_F(AConference, RecoversWhenASenderRestartsUnderTheSameSsrc) {
    send({}, 50);
    send({.sequence = 30'000, .timestamp = 0x7000'0000, .start = 1s}, 100);
    send({.sequence = 7, .timestamp = 99, .start = 3s}, 100);
    run(6s);
    EXPECT_EQ(last_heard, 99);
    EXPECT_LT(last_heard_at, 5s + 45ms);
    EXPECT_EQ(ledger.dropped(Drop::out_of_sequence), 2);
    EXPECT_EQ(flow(0).sent + flow(1).sent + flow(2).sent, 248);
    EXPECT_EQ(flow(2).lost, 0);
    EXPECT_EQ(flow(2).delay->max, 0);
}

TEST_F(AConference, DoesNotTakeARestartWithTheSameNumbersForDuplicates) {
    send({}, 50);
    send({.timestamp = 0x7000'0000, .start = 2s}, 50);
    run(4s);
    EXPECT_EQ(played().played, 49);
}

TEST_F(AConference, TakesKeyTonesNeitherForLossNorForDelay) {
    send({}, 100);
    for (auto& [time, bytes] : wire) {
        if (time > 500ms && time < 1s) {
            bytes[1] = 101;
            store_be32(&bytes[4], 5000 + 25 * 160);
        }
    }
    run(3s);
    EXPECT_EQ(played().runs, 0);
    EXPECT_EQ(flow().lost, 0);
    EXPECT_EQ(flow().delay->max, 0);
}

TEST_F(AConference, IsBackAtItsDelaySoonAfterALongSpike) {
    send({.talkspurt = 50,
          .delay = [](int number) { return number >= 200 && number < 275 ? 1020ms : 20ms; }},
         600);
    for (run(8s); now < 23s; run(now + 100ms)) {
        EXPECT_LT(played().last_buffered, now < 19s ? 1150ms : 30ms) << in_seconds(now);
    }
}

TEST_F(AConference, LosesOnlyThePacketThatHasAWildTimestamp) {
    send({.delay = [](int number) { return number == 20 ? std::nullopt : std::optional(10ms); }},
         50);
    wire.emplace(410ms, packet_of({}, 20, 1'000'000));
    run(2s);
    EXPECT_EQ(played().played, 49);
    EXPECT_EQ(last_heard_at, 1030ms);
}

TEST_F(AConference, CountsWhatIsMalformedAndPlaysOn) {
    send({}, 100);
    const Bytes good = packet_of({.ssrc = 9}, 0, 0);
    const auto with = [&](std::size_t place, std::uint8_t value, std::size_t size = 332) {
        Bytes bytes(good.begin(), good.begin() + static_cast<int>(size));
        bytes.at(place) = value;
        return bytes;
    };
    const Bytes report = RtcpReport{.ssrc = 9, .cname = "c"}.bytes();
    for (const Bytes& bytes :
         {Bytes(), with(0, 0x40), with(0, 0x80, 11), with(0, 0x8f, 40), with(0, 0x90, 17),
          with(0, 0xa0, 13), with(1, 77), with(0, 0x80, 15), Bytes{0x80, 200, 0, 1, 0, 0, 0, 9},
          Bytes(report.begin(), report.end() - 1), Bytes(report.begin() + 8, report.end())}) {
        wire.emplace(500ms, bytes);
    }
    run(3s);
    EXPECT_EQ(ledger.dropped(Drop::malformed_rtp), 6);
    EXPECT_EQ(ledger.dropped(Drop::unknown_payload_type), 1);
    EXPECT_EQ(ledger.dropped(Drop::malformed_payload), 1);
    EXPECT_EQ(ledger.dropped(Drop::malformed_rtcp), 3);
    EXPECT_EQ(conference.members(), 1);
    EXPECT_EQ(played().played, 100);
}

TEST_F(AConference, KeepsItsSpeakerThroughAFloodOfSources) {
    send({}, 100);
    for (Ssrc ssrc = 10; ssrc < 2010; ++ssrc) {
        wire.emplace(100ms + ssrc * 100us, packet_of({.ssrc = ssrc}, 0, 0));
    }
    run(3s);
    EXPECT_EQ(conference.members(), Conference::most_members);
    EXPECT_EQ(played().played, 100);
    EXPECT_EQ(flow().received, 100);
    EXPECT_EQ(recorder.flows().size(), 1);
    EXPECT_EQ(ledger.dropped(Drop::lone_packet), 2000);
}

TEST_F(AConference, RefusesSpeakersBeyondItsLimit) {
    for (Ssrc ssrc = 0; ssrc < Conference::most_members + 4; ++ssrc) {
        send({.ssrc = ssrc, .start = ssrc < Conference::most_members ? 0ms : 50ms}, 5);
    }
    run(200ms);
    EXPECT_EQ(ledger.dropped(Drop::too_many_speakers), 4 * 5);
}

TEST_F(AConference, LeavesAnSsrcToItsFirstUser) {
    send({}, 50);
    run(500ms);
    const Endpoint first = std::exchange(from, Endpoint::parse("10.0.0.9:5004"));
    conference.take_rtp(packet_of({}, 900, 900), delivery(now));
    from = first;
    run(2s);
    EXPECT_EQ(ledger.dropped(Drop::ssrc_collision), 1);
    EXPECT_EQ(flow().sent, 50);
}

TEST_F(AConference, LogsDelaysTheTailAndTheClockByWhatRtcpTells) {
    constexpr Duration ahead = 3s;  // the speaker's clock
    conference.add_own(5);
    send({}, 95);
    RtcpReport report{.ssrc = 1,
                      .sender = {{epoch + ahead - 40ms, 5000}},
                      .name = "Ann\n",
                      .extension = {{epoch + ahead + 500ms, 40ms, 50ms, 200}}};
    report.extension->echoes = {{5, epoch + 100ms, epoch + ahead + 110ms, 3}};
    report.says_bye = true;
    wire.emplace(510ms, report.bytes());
    run(1s);
    EXPECT_TRUE(conference.has_speech_to_come());
    run(4s);
    EXPECT_EQ(conference.members(), 0);
    const FlowSummary summary = flow();
    EXPECT_EQ(summary.name, "Ann ");
    EXPECT_EQ(summary.lost, 5);
    EXPECT_EQ(summary.deadline, 50);
    EXPECT_EQ(summary.delay->mean, 10 - 3000);
    EXPECT_NEAR(in_milliseconds(summary.clock->offset), -3000, 0.001);
}

TEST_F(AConference, PlaysAtTheDeadlinesOnRequestHoweverLongPacketsAreLate) {
    listening.plays_at_deadlines = true;
    wire.emplace(0s, RtcpReport{.ssrc = 1, .sender = {{epoch, 5000}}}.bytes());
    send({.delay = [](int number) { return number >= 20 && number < 50 ? 151ms : 149ms; }}, 100);
    run(3s);
    EXPECT_EQ(played().too_late, 30);
    EXPECT_EQ(last_heard_at, 2s + 150ms);
    EXPECT_EQ(flow().late, 30);
}

TEST(AMixer, AddsSpeakersOfAnyRatesAndClips) {
    const auto tone = [](SampleRate rate, std::int64_t at, double hertz) {
        return 8000 * std::sin(2 * std::numbers::pi * hertz * static_cast<double>(at) / rate.hertz);
    };
    Mixer mixer({16'000}, 0s);
    Samples mixed;
    for (Duration time = 0s; time < 1s; time += 2500us) {
        std::array<Block, 2> blocks{{{{8000}}, {{22'050}}}};
        for (Block& block : blocks) {
            for (auto at = block.rate.samples_in(time); at < block.rate.samples_in(time + 2500us);
                 ++at) {
                block.samples.push_back(
                    static_cast<std::int16_t>(tone(block.rate, at, block.rate.hertz / 20.0)));
            }
        }
        const std::array<const Block*, 2> both{blocks.data(), &blocks[1]};
        std::ranges::copy(mixer.mix(both, time + 2500us).samples, std::back_inserter(mixed));
    }
    ASSERT_EQ(mixed.size(), 16'000);
    for (const double hertz : {400.0, 1102.5}) {
        Samples alone(16'000);
        for (int at = 0; std::int16_t & sample : alone) {
            sample = static_cast<std::int16_t>(tone({16'000}, at++, hertz));
        }
        EXPECT_NEAR(likeness(alone, mixed, 200), std::sqrt(0.5), 0.02) << hertz;
    }
    const Block loud{{8000}, 0, Samples(20, 30'000)};
    EXPECT_EQ(Mixer({8000}, 0s).mix(std::array{&loud, &loud}, 2500us).samples, Samples(20, 32'767));
}

}  // namespace
}  // namespace hoplax::test
