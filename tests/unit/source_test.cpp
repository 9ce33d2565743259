#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/source/random.hpp"
#include "tools/source/traffic.hpp"
#include "tools/traffic/pacer.hpp"
#include "tools/traffic/sender.hpp"

namespace hoplax::test {
namespace {

Traffic traffic_of(std::string_view model) {
    return {.model = TrafficModel::read(parse_toml(model, "test"), {})};
}

Traffic replay_of(std::vector<Duration> times, std::uint16_t size = 100) {
    const std::vector<std::uint16_t> sizes(times.size(), size);
    return {.trace = std::make_shared<Trace>(Trace{std::move(times), sizes})};
}

std::vector<Duration> times_of(const Source& source, std::size_t most = 100) {
    std::vector<Duration> times;
    for (std::optional<Emission> packet; times.size() < most && (packet = source());) {
        times.push_back(packet->time);
    }
    return times;
}

TEST(Models, HaveTheRateAndSizeThatTheyClaim) {
    for (const std::string_view name : TrafficModel::names()) {
        const Traffic traffic = traffic_of(fmt::format("model = '{}'", name));
        const Source source = traffic.start({});
        constexpr int packets = 400'000;
        double bytes = 0;
        for (int i = 1; i < packets; ++i) {
            bytes += source()->size;
        }
        EXPECT_NEAR(packets / in_seconds(source()->time) / traffic.packets_per_second(), 1, 0.04)
            << name;
        EXPECT_NEAR(bytes / packets / traffic.mean_size(), 1, 0.01) << name;
    }
}

/// The bytes of each frame, by its time.
std::map<Duration, double> frames_of(const Source& source, Duration end) {
    std::map<Duration, double> frames;
    for (auto packet = source(); packet->time < end; packet = source()) {
        frames[packet->time] += packet->size;
    }
    return frames;
}

TEST(Models, KeyFramesComeAtRandomPhasesOfTheGroupAndOfTheInterval) {
    const Traffic traffic = traffic_of(
        "model = 'video'\ninterval = '40ms'\nvariation = 0\nkey_frame_every = 5\n"
        "key_frame_ratio = 3");
    std::array<int, 20> key_frames_by_10ms{};
    for (std::uint64_t i = 0; i < 2000; ++i) {
        std::vector<Duration> keys;
        for (const auto& [time, bytes] : frames_of(traffic.start({1, i, 10'000}), 400ms)) {
            ASSERT_THAT(bytes, testing::AnyOf(4000, 12'000));
            keys.insert(keys.end(), bytes == 12'000 ? 1 : 0, time);
        }
        ASSERT_THAT(keys, ElementsAre(testing::Lt(200ms), keys.at(0) + 200ms));
        ++key_frames_by_10ms.at(keys[0] / 10ms);
    }
    EXPECT_THAT(key_frames_by_10ms, testing::Each(AllOf(testing::Gt(65), testing::Lt(135))));
}

TEST(Models, VideoWithKeyFramesHasTheMeansThatItClaims) {
    const Traffic traffic =
        traffic_of("model = 'video'\nvariation = 0.533\ncorrelation = 0\nkey_frame_every = 30");
    const Source source = traffic.start({.seed = 7});
    double packets = 0;
    double bytes = 0;
    for (auto packet = source(); packet->time < 1h; packet = source()) {
        ++packets;
        bytes += packet->size;
    }
    EXPECT_NEAR(packets / 3600 / traffic.packets_per_second(), 1, 0.01);
    EXPECT_NEAR(bytes / packets / traffic.mean_size(), 1, 0.005);
}

TEST(Models, SuccessiveFramesHaveTheCorrelationThatIsAskedFor) {
    for (const double correlation : {0.0, 0.5, 0.88}) {
        const Traffic traffic = traffic_of(
            fmt::format("model = 'video'\nvariation = 0.533\ncorrelation = {}", correlation));
        const auto frames = frames_of(traffic.start({}), 20min);
        double products = 0;
        double last = 0;
        for (const auto& [time, bytes] : frames) {
            const double level = (std::log(bytes / 4000) + 0.125) / 0.5;
            products += level * std::exchange(last, level);
        }
        EXPECT_NEAR(products / static_cast<double>(frames.size()), correlation, 0.05);
    }
}

TEST(Models, StartInTheirSteadyState) {
    constexpr std::uint64_t sources = 4000;
    for (const std::string_view name : TrafficModel::names()) {
        const Traffic traffic = traffic_of(fmt::format("model = '{}'", name));
        std::array<double, 3> packets{};
        for (std::uint64_t i = 0; i < sources; ++i) {
            const Source source = traffic.start({1, i, sources});
            for (Duration time = source()->time; time < 1500ms; time = source()->time) {
                ++packets.at(time / 500ms);
            }
        }
        EXPECT_THAT(packets,
                    testing::Each(testing::DoubleNear(sources * traffic.packets_per_second() / 2,
                                                      sources * traffic.packets_per_second() / 20)))
            << name;
    }
}

TEST(Models, PresetsMatchTheThesis) {
    EXPECT_NEAR(traffic_of("model = 'voice'").packets_per_second(), 16.1, 0.2);
    EXPECT_NEAR(traffic_of("model = 'lecture-audio'").packets_per_second(), 1 / 24.1e-3, 0.1);
    const Traffic video = traffic_of("model = 'lecture-video'");
    EXPECT_NEAR(8 * video.mean_size() * video.packets_per_second(), 109'680, 500);
    EXPECT_NEAR(video.mean_size(), 457, 25);
}

TEST(Models, AreTheSameForASeedAndDifferBetweenFlows) {
    const Traffic traffic = traffic_of("model = 'mmpp'");
    EXPECT_EQ(times_of(traffic.start({7, 0, 2})), times_of(traffic.start({7, 0, 2})));
    EXPECT_NE(times_of(traffic.start({7, 0, 2})), times_of(traffic.start({8, 0, 2})));
    EXPECT_NE(times_of(traffic.start({7, 0, 2})), times_of(traffic.start({7, 1, 2})));
}

TEST(Models, TheTandemsBucketRemovesAboutTwoPercent) {
    Traffic traffic = traffic_of("model = 'on-off'");
    traffic.bucket = {85, 50};
    std::uint64_t removed = 0;
    const auto sent = static_cast<double>(times_of(traffic.start({}, &removed), 1'000'000).size());
    EXPECT_NEAR(removed / (removed + sent), 0.022, 0.003);
}

TEST(Replay, KeepsEveryGapInEveryRoundAtAnySpeed) {
    for (const double speed : {0.5, 1.0, 2.0}) {
        Traffic traffic = replay_of({0ms, 500ms, 600ms});
        traffic.rounds = 3;
        traffic.speed = speed;
        std::vector<Duration> expected;
        for (const int milliseconds : {0, 500, 600, 900, 1400, 1500, 1800, 2300, 2400}) {
            expected.push_back(from_seconds(milliseconds / speed / 1000));
        }
        EXPECT_EQ(times_of(traffic.start({})), expected);
    }
}

TEST(Replay, SeveralFlowsOfAFileKeepTheirTimesAgainstEachOther) {
    const Scratch scratch;
    const std::string path =
        scratch.write("three.csv", "time_ms,flow,size\n10,a,1\n30,a,1\n14,b,2\n0,c,9\n");
    Notes notes;
    EXPECT_EQ(Trace::load({.path = path, .flow = "all"}, notes).times.size(), 4);
    Traffic traffic{
        .trace = std::make_shared<Trace>(Trace::load({.path = path, .flow = "b,a"}, notes)),
        .rounds = 2};
    traffic.trace_flow = 0;
    EXPECT_THAT(times_of(traffic.start({})), ElementsAre(4ms, 34ms));
    traffic.trace_flow = 1;
    EXPECT_THAT(times_of(traffic.start({})), ElementsAre(0ms, 20ms, 30ms, 50ms));
}

TEST(Replay, StartsAtAnOffsetAndStaggersFlows) {
    Traffic traffic = replay_of({0ms, 100ms, 300ms, 600ms});
    traffic.rounds = 1;
    EXPECT_THAT(times_of(traffic.start({1, 1, 2})), ElementsAre(100ms, 300ms, 400ms, 600ms));
    for (const auto* offset : {"1", "50ms"}) {
        traffic.offset = Offset::parse(offset);
        EXPECT_THAT(times_of(traffic.start({})), ElementsAre(0ms, 200ms, 500ms, 700ms));
    }
}

TEST(Sender, SaysWhenAFlowRunsOutOfSequenceNumbers) {
    std::deque<OutFlow> flows;
    flows
        .emplace_back("long", Endpoint::parse("127.0.0.1:9"), Marking(),
                      traffic_of("model = 'constant'").start({}))
        .sent = 0xffff'ffff;
    std::deque<Peer> peers;
    const SendTotals totals = send_flows(flows, peers, {.duration = 1s});
    EXPECT_EQ(totals.packets, 0);
    EXPECT_THAT(totals.faults(), testing::ElementsAre(testing::StartsWith("it ended early")));
}

TEST(Pacer, IsNoLaterAtTheEndThanAtTheStart) {
    Source source = traffic_of("model = 'constant'\ninterval = '1ms'").start({});
    Pacer pacer({&source}, 100s);
    Random random(1);
    Batch<Pacer::Due> due;
    std::vector<Duration> lateness;
    while (const auto next = pacer.next()) {
        const Duration now =
            *next + 50us + Duration(random.below(100'000));  // every sleep ends late
        pacer.take(now, 1, due);
        lateness.push_back(now - 1ms * std::ssize(lateness));
    }
    ASSERT_EQ(lateness.size(), 100'000);
    EXPECT_LE(std::ranges::max(lateness), 150us);
}

TEST(Pacer, HoldsItsRatePastFourBillionBytesAndAfterADayIdle) {
    for (const Duration gap :
         {Duration(187'500us), 120ns}) {  // 1500 bytes at 64 kbit/s and 100 Gbit/s
        Source source = replay_of({0s, gap}, 1500).start({});
        EXPECT_EQ(times_of(source, 3'000'001).back(), 3'000'000 * gap);
    }
    Source source = replay_of({0s, 24h, 24h + 1ms}).start({});
    Pacer pacer({&source}, 25h);
    Batch<Pacer::Due> due;
    pacer.take(24h, 16, due);
    EXPECT_EQ(pacer.next(), 24h + 1ms);
}

}  // namespace
}  // namespace hoplax::test
