#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

/// Near and far calls with one deadline share the link a>b, and the far ones then travel 30 ms.
const char* const near_and_far = R"(
    duration = "20s"
    load = 0.9
    link_defaults = { rate = "1Mbit", discard = "expired" }
    link = [{ from = "a", to = "b" }, { from = "b", to = "c", rate = "100Mbit", delay = "30ms" }]
    flow = [{ name = "near", to = "b" }, { name = "far", to = "c" }]
    [flow_defaults]
    from = "a"
    count = 10
    hops = 1
    deadline = "40ms"
    timing = "budget"
    source = { model = "poisson" })";

const char* const after_jitter = R"(
    duration = "30s"
    load = 0.9
    link = [{ from = "a", to = "b", rate = "1Mbit", discard = "expired" }]
    [[flow]]
    from = "a"
    to = "b"
    count = 20
    deadline = "60ms"
    jitter = "12ms"
    option = false
    source = { model = "constant" })";

Json run_of(const char* scenario, const std::string& flags) {
    const Scratch scratch;
    return hoplax_json(
        words(fmt::format("sim {} {}", scratch.write("slack.toml", scenario), flags)))["runs"][0];
}

std::string errors_of(const char* scenario, const std::string& flags) {
    const Scratch scratch;
    return hoplax(words(fmt::format("sim {} {}", scratch.write("slack.toml", scenario), flags)))
        .errors;
}

TEST(SimulatedSlack, LetsFarFlowsGoFirstAndJudgesThemByTheWholeDeadline) {
    const Json blind = run_of(near_and_far, "");
    const Json knowing = run_of(near_and_far, "--set path_delay=auto");
    EXPECT_GT(number(blind["total"]["missed"]), 0.03);
    EXPECT_LT(number(knowing["total"]["missed"]), number(blind["total"]["missed"]) / 10);
    const Json& far = knowing["flows"][1];
    EXPECT_GT(number(far["delay_ms"]["p50"]), 30);
    EXPECT_LE(number(far["delay_ms"]["max"]), 40.01) << "what would come late is discarded";
    EXPECT_NEAR(number(far["in_routers_ms"]["mean"]), number(far["queueing_ms"]["mean"]), 0.01);
}

TEST(SimulatedSlack, FindsThePathsDelaysAndTimesOnTheWire) {
    // 246 bytes take 492 us at 4 Mbit/s, and 20 us at 100.
    const std::string flags = "--set link.a-b.rate=4Mbit --load 0.492 --set deadline=32ms --set ";
    EXPECT_EQ(run_of(near_and_far, flags + "path_delay=auto")["total"]["lost"],
              run_of(near_and_far, flags + "flow.near.path_delay=492us --set "
                                           "flow.far.path_delay=30512us")["total"]["lost"]);
    EXPECT_GT(run_of(near_and_far, flags + "path_delay=auto")["total"]["lost"], 0);
}

TEST(SimulatedSlack, NeverChargesAPathTwice) {
    const std::string flags = "--set link.b-c.delay=1ms --set link.a-b.delay=29ms --set ";
    EXPECT_EQ(run_of(near_and_far, flags + "path_delay=auto --set link.a-b.link_delay=29ms"),
              run_of(near_and_far, flags + "path_delay=auto"));
}

TEST(SimulatedSlack, ScalesWhatAutoFinds) {
    EXPECT_EQ(run_of(near_and_far, "--set path_delay=auto --set path_delay_scale=0")["total"],
              run_of(near_and_far, "")["total"]);
}

TEST(SimulatedSlack, SaysThatAPathIsLongerThanTheDeadline) {
    const Json run = run_of(near_and_far, "--set path_delay=auto --set deadline=25ms");
    EXPECT_THAT(
        run["notes"][0].get<std::string>(),
        HasSubstr("longer than the deadline for 10 of the flows: one of far takes 30.9 ms"));
    EXPECT_EQ(run["flows"][1]["missed"], 1);
    EXPECT_LT(number(run["flows"][0]["missed"]), 0.02);
    EXPECT_THAT(errors_of(near_and_far, "--set path_delay=40ms"),
                HasSubstr("no shorter than the deadline of 40ms"));
    EXPECT_THAT(errors_of(near_and_far, "--set path_delay=auto --timing deadline"),
                HasSubstr("it needs timing = \"budget\", or option = false"));
}

TEST(SimulatedSlack, DelaysAFlowByItsJitterInTheMeanAndKeepsItsOrder) {
    for (const std::string gap : {"200ms", "20ms", "2ms"}) {
        const Json total =
            run_of(after_jitter, "--load 0.01 --set source.interval=" + gap)["total"];
        const double on_the_wire = 0.01 / 20 * in_milliseconds(parse_duration(gap));
        EXPECT_NEAR(number(total["delay_ms"]["mean"]) - on_the_wire, 12, 0.5) << gap;
        EXPECT_NEAR(number(total["delay_ms"]["max"]), 47, 1.2) << gap;
        EXPECT_EQ(total["reordered"], 0) << gap;
    }
}

TEST(SimulatedSlack, MakesUpForJitterOnlyByRtpTimestamps) {
    const auto missed = [](const std::string& flags) {
        return number(run_of(after_jitter, "--set source.model=voice --set deadline=120ms " +
                                               flags)["total"]["missed"]);
    };
    const double on_arrival = missed("--set since=arrival");
    EXPECT_GT(on_arrival, 0.01);
    EXPECT_LT(missed("--set since=rtp"), 0.7 * on_arrival);
}

TEST(SimulatedSlack, FlowIsolationTakesNoHonestBurstsForAFlood) {
    const Json runs = hoplax_json(
        words("sim branch --load 0.9 --duration 40s --sweep flow_isolation=false,true"))["runs"];
    EXPECT_GT(runs[0]["total"]["lost"], 20) << "so some bursts do make packets late";
    EXPECT_LT(number(runs[1]["total"]["missed"]), 1.5 * number(runs[0]["total"]["missed"]));
}

}  // namespace
}  // namespace hoplax::test
