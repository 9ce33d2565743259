#include <utility>

#include "tests/unit/conference.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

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

TEST_F(AConference, PlaysAtTheDeadlinesOnRequestHoweverLongPacketsAreLate) {
    listening.plays_at_deadlines = true;
    wire.emplace(0s, RtcpReport{.ssrc = 1, .sender = {{epoch, 5000}}}.bytes());
    send({.delay = [](int number) { return number >= 20 && number < 50 ? 151ms : 149ms; }}, 100);
    run(3s);
    EXPECT_EQ(played().too_late, 30);
    EXPECT_EQ(last_heard_at, 2s + 150ms);
    EXPECT_EQ(flow().late, 30);
}

}  // namespace
}  // namespace hoplax::test
