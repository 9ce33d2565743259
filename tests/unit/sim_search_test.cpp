#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/sim/static_classes.hpp"

namespace hoplax::test {
namespace {

/// A few far calls, with 10 ms to wait, share a link with many near ones that have 40.
const char* const few_far = R"(
    duration = "10s"
    link_defaults = { rate = "1Mbit", discard = "expired", link_delay = "auto" }
    link = [{ from = "a", to = "b" }, { from = "b", to = "c", rate = "100Mbit", delay = "30ms" }]
    flow = [{ name = "near", to = "b", count = 18 }, { name = "far", to = "c", count = 2 }]
    [flow_defaults]
    from = "a"
    deadline = "40ms"
    timing = "budget"
    source = { model = "poisson" })";

class SimSearch : public testing::Test {
protected:
    Words command(const std::string& flags) const {
        return words(fmt::format("sim {} {}", file, flags));
    }
    Json searches(const std::string& flags) const {
        return hoplax_json(command(flags))["searches"];
    }
    Json run_at(double load, const std::string& flags) const {
        return hoplax_json(command(fmt::format("--load {} {}", load, flags)))["runs"][0];
    }

    const Scratch scratch;
    const std::string file = scratch.write("few-far.toml", few_far);
};

TEST_F(SimSearch, FindsTheLoadAtWhichAPlainRunJustMeetsTheTarget) {
    const Json all = hoplax_json(command("--policy fifo,hl --set path_delay=auto --search 99%"));
    for (const Json& search : all["searches"]) {
        const std::string flags =
            "--set path_delay=auto --policy " + search["name"].get<std::string>();
        const double load = number(search["load"]);
        EXPECT_LE(number(run_at(load, flags)["total"]["missed"]), 0.01);
        EXPECT_GT(number(run_at(1.011 * load, flags)["total"]["missed"]), 0.01);
        EXPECT_LT(number(search["load_low"]), load);
        EXPECT_GT(number(search["load_high"]), load);
        EXPECT_NEAR(number(search["needed_bits_per_second"]) * load, 20 * 50 * 246 * 8, 100);
    }
    EXPECT_GT(number(all["searches"][1]["gain"]), 1.05);
    EXPECT_EQ(all["runs"][1]["total"],
              run_at(number(all["searches"][1]["load"]), "--set path_delay=auto")["total"]);
}

TEST_F(SimSearch, AsksTheShareOfEachNameByFlow) {
    const double load = number(searches("--policy fifo --search 99% --search-by flow")[0]["load"]);
    EXPECT_LT(load, number(searches("--policy fifo --search 99%")[0]["load"]) - 0.03);
    EXPECT_LE(number(run_at(load, "--policy fifo")["flows"][1]["missed"]), 0.01);
    EXPECT_GT(number(run_at(1.011 * load, "--policy fifo")["flows"][1]["missed"]), 0.01);
}

TEST_F(SimSearch, TakesTheMeanOfItsSeedsAndFindsTheSameOnOneCore) {
    const Json pooled = searches("--search --repeat 3")[0];
    const double third = number(searches("--search --seed 3")[0]["load"]);
    EXPECT_EQ(pooled["seeds"][2]["load"], third);
    EXPECT_NEAR(3 * number(pooled["load"]),
                number(pooled["seeds"][0]["load"]) + number(pooled["seeds"][1]["load"]) + third,
                1e-9);

    cpu_set_t all;
    cpu_set_t one;
    ASSERT_EQ(sched_getaffinity(0, sizeof all, &all), 0);
    CPU_ZERO(&one);
    CPU_SET(sched_getcpu(), &one);
    ASSERT_EQ(sched_setaffinity(0, sizeof one, &one), 0);
    const Json alone = searches("--search");
    ASSERT_EQ(sched_setaffinity(0, sizeof all, &all), 0);
    EXPECT_EQ(alone, searches("--search"));
}

TEST_F(SimSearch, ComparesOnlyRunsWithTheSameTrafficAndCallsATieATie) {
    const Json swept = searches("--search --policy fifo,hl --sweep deadline=40ms,60ms");
    EXPECT_EQ(swept[3]["name"], "hl deadline=60ms");
    EXPECT_EQ(swept[3]["baseline"], "fifo deadline=60ms");
    EXPECT_EQ(searches("--search --sweep path_delay=0,auto")[1]["baseline"], "hl path_delay=0");
    EXPECT_EQ(searches("--search --sweep limit=5,100")[1]["baseline"], "hl limit=5");
    EXPECT_THAT(hoplax(command("--search --policy fifo,ml --set hops=1")).output,
                HasSubstr("is a tie"));
}

TEST_F(SimSearch, GivesStaticClassesTheirBestFromOtherSeeds) {
    const Json found = searches("--search 99.5% --policy fifo --best-dscp --duration 4s");
    EXPECT_EQ(found[0]["name"], "best-dscp");
    EXPECT_THAT(found[0]["settings"].get<std::string>(), HasSubstr("best on seeds 2 to 4"));
    EXPECT_LT(number(found[1]["gain"]), 0.9) << "a class for the far calls is all that it takes";
    const Json by_hand = searches(
        "--search 99.5% --policy dscp --set option=false --set flow.far.dscp=EF --duration 4s");
    EXPECT_GE(number(found[0]["load"]), 0.99 * number(by_hand[0]["load"]));
    EXPECT_NEAR(number(found[1]["gain"]),
                number(found[1]["load"]) / number(found[0]["load"]) * 238 / 246, 1e-3)
        << "the option's bytes are no traffic";
}

TEST_F(SimSearch, WritesARowForEachSearchAndAPageWithTheTarget) {
    const std::string flags = "--search 99% --policy fifo,hl --sweep deadline=40ms,60ms ";
    const std::string csv = hoplax(command(flags + "--csv")).output;
    EXPECT_THAT(csv, testing::StartsWith("run,policy,deadline,on_time,by,load,load_low,"));
    EXPECT_THAT(csv, HasSubstr("\nhl deadline=60ms,hl,60ms,0.99,total,0."));
    EXPECT_THAT(
        hoplax(command(flags + "--html -")).output,
        testing::AllOf(HasSubstr(">target<"), HasSubstr("With 99% of the packets on time")));
}

TEST_F(SimSearch, SaysWhatItCannotSearch) {
    EXPECT_EQ(searches("--search --set deadline=20ms")[0]["load"], 0);
    EXPECT_EQ(searches("--search 0% --duration 2s")[0]["is_lower_bound"], true);
    for (const auto& [flags, error] : std::map<std::string, std::string>{
             {"--search 99.9", "is not a share"},
             {"--search-by flow", "--search-by goes with --search"},
             {"--best-dscp", "--best-dscp goes with --search"},
             {"--search --load 0.5", "--search finds the load"},
             {"--search --sweep load=0.5,0.6", "--search finds the load"},
             {"--search --set rate=none", "no flow crosses a link with one"},
             {"--search --set reserve=true", "a refused call misses nothing"},
             {"--search --thesis", "--search needs a scenario"},
             {"--search 99.95% --search-by flow", "flow far has about 1000 packets"},
             {"--search 99.999%", "too few to tell 99.999% of the packets on time"}}) {
        EXPECT_THAT(hoplax(command(flags)).errors, HasSubstr(error));
    }
    EXPECT_THAT(hoplax(words("sim symmetric --search")).errors, HasSubstr("needs links and flows"));
}

TEST(StaticClasses, GoByKindAndThenBySlackAndLimitEachOnesWait) {
    using namespace std::chrono_literals;
    Notes notes;
    Scenario scenario = read_scenario(parse_toml(R"(
        link = [{ from = "a", to = "b", delay = "10ms" }]
        flow_defaults = { name = "video", from = "a", to = "b", source = { model = "constant" } }
        flow = [{ deadline = "50ms" }, { deadline = "20ms" }, { deadline = "40ms" },
                { deadline = "35ms", jitter = "5ms" }, { name = "calls", deadline = "1s" }])",
                                                 "classes.toml"),
                                      ".", notes);
    const StaticClasses classes{
        .ahead = {{"calls", 2}}, .by_slack = 3, .wait_limit = 0.5, .urgent_wait_limit = 1};
    classes.apply(scenario);
    std::vector<std::pair<int, Duration>> given;
    for (const Scenario::Flow& flow : scenario.flows) {
        EXPECT_FALSE(flow.marking.with_option);
        given.emplace_back(flow.dscp, flow.wait_limit.value());
    }
    EXPECT_EQ(given, (decltype(given){{0, 20ms}, {2, 10ms}, {0, 20ms}, {1, 20ms}, {5, 990ms}}));
    EXPECT_EQ(classes.text(),
              "a class for calls, then 3 classes by slack, with 50% of their traffic in the last; "
              "the default class waits at most 0.5 times its median slack, and the others 1 times "
              "theirs");
}

}  // namespace
}  // namespace hoplax::test
