#include "tests/unit/conference.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// A sender of plain RTP whose numbers and timestamps step after 100 of its 200 packets.
struct AStep : AConference, testing::WithParamInterface<std::tuple<int, Duration>> {
    void SetUp() override {
        listening.margin = 500ms;  // so that a buffer which is thrown away shows
        send(before, 100);
        send(after, 100);
    }

    void expect_no_harm() {
        run(5s);
        EXPECT_GE(std::ranges::count_if(sound, [](int sample) { return sample != 0; }), 198 * 160);
        EXPECT_EQ(last_heard, 99);
        EXPECT_NEAR(in_milliseconds(last_heard_at), 4510, 25);
        const FlowSummary all = total();
        EXPECT_GE(all.received, 199);
        EXPECT_EQ(all.missed, 0);
        EXPECT_EQ(all.playout_loss, 0);
        EXPECT_LT(all.delay->max - all.delay->min, 1);
        EXPECT_NEAR(all.delay->min, 5, 5);
    }

    const Stream before;
    const Stream after{
        .sequence = static_cast<std::uint16_t>(200 + std::get<0>(GetParam())),
        .timestamp = static_cast<std::uint32_t>(21'000 + std::get<1>(GetParam()) / 125us),
        .start = 2s};
};

TEST_P(AStep, CostsNoSoundAndMakesNoPacketLate) {
    expect_no_harm();
}

TEST_P(AStep, DoesNotMixUpTheSendersReports) {
    for (const Duration time : {0ms, 1000ms, 3000ms}) {
        const Stream& stream = time < 2s ? before : after;
        const auto stamp =
            static_cast<std::uint32_t>(stream.timestamp + (time - stream.start) / 125us);
        wire.emplace(time + 5ms, RtcpReport{.ssrc = 1, .sender = {{epoch + time, stamp}}}.bytes());
    }
    expect_no_harm();
}

INSTANTIATE_TEST_SUITE_P(OfTimestamps, AStep,
                         testing::Combine(testing::Values(0),
                                          testing::Values(-50h, -30s, -9s, -3s, -1s, -160ms, -20ms,
                                                          60ms, 300ms, 1s, 3s, 9s, 30s, 50h)));
INSTANTIATE_TEST_SUITE_P(OfNumbers, AStep,
                         testing::Combine(testing::Values(-5000, -500, -30, -2, 30, 500, 32'768),
                                          testing::Values(0s, -3s, 3s)));

TEST_F(AConference, SortsPacketsThatSwapPlacesAcrossAStep) {
    listening.margin = 60ms;
    send({.delay = [](int number) { return number == 99 ? 35ms : 10ms; }}, 100);
    send({.sequence = 200, .timestamp = 21'000 - 24'000U, .start = 2s}, 100);
    run(5s);
    EXPECT_EQ(played().played, 200);
    EXPECT_EQ(flow().delay->max, 25);
}

TEST_F(AConference, AllowsForTimestampsThatStandStillDuringAHold) {
    send({}, 100);
    send({.sequence = 200, .timestamp = 21'000, .start = 5s, .talkspurt = 100}, 100);
    run(8s);
    EXPECT_EQ(played().played, 200);
    EXPECT_EQ(flow().late, 0);
}

TEST_F(AConference, TakesNeitherAStallNorAnOutageForAStep) {
    send({.delay = [](int number) -> std::optional<Duration> {
             const Duration stalled = number >= 100 && number < 250 ? (250 - number) * 20ms : 0ms;
             return number >= 300 && number < 450 ? std::nullopt : std::optional(10ms + stalled);
         }},
         500);
    run(11s);
    const FlowSummary summary = flow();
    EXPECT_EQ(summary.lost, 150);
    EXPECT_EQ(summary.late, 143);
    EXPECT_EQ(summary.delay->max, 3000);
}

TEST_F(AConference, BelievesATalkWhoseQueueEmptiesDuringAPause) {
    wire.emplace(
        0s,
        RtcpReport{.ssrc = 1, .sender = {{epoch, 5000}}, .extension = {{epoch, 0ms, 150ms, 100}}}
            .bytes());
    send({.talkspurt = 50, .delay = [](int number) { return number < 50 ? 400ms : 10ms; }}, 100);
    run(4s);
    EXPECT_EQ(flow().late, 50);
}

}  // namespace
}  // namespace hoplax::test
