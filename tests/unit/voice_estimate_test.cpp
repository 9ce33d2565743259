#include <utility>

#include "tests/support/testing.hpp"
#include "tools/report/print.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

double rating_of(std::string_view codec, e_model::Conditions conditions) {
    return e_model::rating(*e_model::Codec::find(codec), conditions);
}

TEST(EModel, GivesTheDefaultRatingOfG107) {
    EXPECT_NEAR(rating_of("pcmu", {}), 93.2, 0.01);
    EXPECT_NEAR(e_model::mos_of(93.2), 4.41, 0.005);
}

TEST(EModel, GivesTheScoresOfG107sTable) {
    for (const auto& [rating, mos] :
         {std::pair(90, 4.34), {80, 4.03}, {70, 3.60}, {60, 3.10}, {50, 2.58}, {-5, 1}, {3, 1}}) {
        EXPECT_NEAR(e_model::mos_of(rating), mos, 0.007) << rating;
    }
}

/// Cole and Rosenbluth (2001) fitted two lines to the curve.
TEST(EModel, FollowsThePublishedFitForDelay) {
    for (const double delay : {50, 100, 150, 250, 300, 350}) {
        EXPECT_NEAR(93.2 - rating_of("pcmu", {delay}),
                    0.024 * delay + 0.11 * std::max(delay - 177.3, 0.0), 2.5)
            << delay;
    }
}

TEST(EModel, ChargesForTheCodecTheLossAndItsRuns) {
    const double best = rating_of("pcma", {});
    EXPECT_NEAR(best - rating_of("g729", {}), 11, 1e-9);
    EXPECT_NEAR(best - rating_of("pcma", {0, 0.02}), 95 * 2 / 27.1, 1e-9);
    EXPECT_NEAR(best - rating_of("pcma", {0, 0.02, 2}), 95 * 2 / 26.1, 1e-9);
    EXPECT_NEAR(best - rating_of("pcma", {0, 0.9, 50}), 95, 1e-9);
}

struct VoiceReports : testing::Test {
    /// Packets are sent 20 ms apart.
    void add(std::uint64_t number, Duration delay) {
        const WallTime sent(1'800'000'000s + number * 20ms);
        recorder.arrival("v", {number, sent, sent + delay, sent + 1s, 172});
    }

    Json run() { return runs_json({summarise("a", recorder, false)})["runs"][0]; }

    Json report_of(const std::string& remarks, const std::string& flags = "") const {
        const std::string log =
            scratch.write("a.log",
                          "flow,seq,sent_ns,received_ns,deadline_ns,size,hops_left\n"
                          "v,0,1000000000,1030000000,2000000000,172,0\n"
                          "v,1,1020000000,1050000000,2000000000,172,0\n"
                          "# sent v 2\n" +
                              remarks);
        return hoplax_json(words(fmt::format("report {} {}", log, flags)))["runs"][0];
    }

    Scratch scratch;
    Recorder recorder;
};

TEST_F(VoiceReports, CountRunsOfLostAndLatePacketsTogether) {
    Random random(3);
    recorder.fact("v", flow_fact::Codec{"pcmu"});
    constexpr std::uint64_t count = 5000;
    bool is_bad = false;
    for (std::uint64_t number = 0; number < count; ++number) {
        is_bad = number > 20 && random.uniform() < (is_bad ? 0.7 : 0.02);
        if (!is_bad || random.below(2) == 0) {
            add(number, is_bad ? 90ms : 10ms);
        }
    }
    recorder.sent("v", count + 2);
    const FlowRecord& flow = recorder.flow("v");
    ASSERT_GT(flow.too_late.size(), 100);
    double unplayed = 0;
    double runs = 0;
    for (std::uint64_t number = 0, next_in_run = 0; number < count + 2; ++number) {
        if (!flow.numbers.contains(number) || std::ranges::count(flow.too_late, number) != 0) {
            ++unplayed;
            runs += std::exchange(next_in_run, number + 1) != number ? 1 : 0;
        }
    }
    const Json total = run()["total"];
    EXPECT_DOUBLE_EQ(number(total["playout"]["loss"]), unplayed / (count + 2));
    EXPECT_NEAR(number(total["voice"]["burst_ratio"]),
                unplayed / runs * (1 - unplayed / (count + 2)), 1e-9);
    EXPECT_NEAR(number(total["voice"]["mouth_to_ear_ms"]),
                number(total["playout"]["delay_ms"]) + 20, 1e-6);
}

TEST_F(VoiceReports, TakeARealBuffersWordOverTheirOwn) {
    const Json total = report_of("# codec v pcmu\n# played v 40000000 -5000000 1 1\n")["total"];
    EXPECT_EQ(total["playout"]["delay_ms"], 25);
    EXPECT_EQ(total["playout"]["loss"], 0.5);
    EXPECT_EQ(total["voice"]["mouth_to_ear_ms"], 65);
    EXPECT_EQ(total["voice"]["rating_estimate"], rating_of("pcmu", {65, 0.5}));
}

TEST_F(VoiceReports, GiveNoMosThatTheyCannotStandBehind) {
    EXPECT_TRUE(report_of("")["total"]["voice"]["mos_estimate"].is_null());
    EXPECT_GT(report_of("", "--codec pcmu")["total"]["voice"]["mos_estimate"], 4.3);
    for (const auto& [remarks, reason] :
         {std::pair("# codec v opus\n", "constants"),
          {"# via v gateway\n", "gateway"},
          {"# times v relative\n", "delay is not known"},
          {"# clock v 1000000000 25000000 0 1000\n", "clocks disagree"}}) {
        const Json doubted = report_of(remarks, "--codec pcmu");
        EXPECT_TRUE(doubted["total"]["voice"]["mos_estimate"].is_null()) << remarks;
        EXPECT_THAT(doubted["notes"].dump(), HasSubstr(reason));
    }
    const Json corrected =
        report_of("# clock v 1000000000 25000000 0 1000\n", "--codec g729 --correct-clocks");
    EXPECT_EQ(corrected["total"]["voice"]["mouth_to_ear_ms"], 5 + 20 + 20 + 5);
}

TEST(VoiceInTheSimulator, IsRatedWorseUnderMoreLoad) {
    const Json runs =
        hoplax_json(words("sim tandem --policy fifo --duration 60s --warmup 1s --set codec=pcmu "
                          "--sweep load=0.5,0.98"))["runs"];
    const auto mos = [&](int run) { return number(runs[run]["total"]["voice"]["mos_estimate"]); };
    EXPECT_GT(mos(0), mos(1) + 0.1);
    EXPECT_THAT(hoplax(words("sim mixed --duration 5s --warmup 1s")).output,
                HasSubstr("MOS is estimated"));
}

}  // namespace
}  // namespace hoplax::test
