#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax::test {
namespace {

/// The port a>b, with these links beside it. A packet of the default flow takes 1000 bytes.
std::string hub_with(const std::string& links, const std::string& flows = "{ to = 'b' }") {
    return fmt::format(
        "link = [{{ from = 'a', to = 'b', rate = '10Mbit', overhead = 0, min_frame = 0 }},\n{}]\n"
        "flow = [{}]\nduration = '10s'\nflow_defaults = {{ from = 'a', deadline = '1s', "
        "ip_size = 1000, source = {{ model = 'constant' }} }}\n",
        links, flows);
}

Scenario read_hub(const std::string& text) {
    Notes notes;
    return read_scenario(parse_toml(text, "s.toml"), "", notes);
}

Json simulated_hub(const std::string& text, const std::string& flags = "--seed 1") {
    const Scratch scratch;
    return hoplax_json(words("sim " + scratch.write("s.toml", text) + ' ' + flags))["runs"][0];
}

TEST(ScenarioCircuits, TakeWhatTheyLackFromTheirPortAndNotFromTheirParent) {
    const Scenario scenario = read_hub(hub_with(
        "{ from = 'a', to = 'y', parent = 'a>x', rate = '1Mbit', min_rate = '100kbit' },"
        "{ from = 'a', to = 'x', parent = 'a>b', rate = '2Mbit', overhead = 9, delay = '1ms' }"));
    const Scenario::Link& y = scenario.links[1];
    EXPECT_EQ(y.queue.overhead, 0);
    EXPECT_EQ(y.delay, 0s);
    EXPECT_EQ(y.queue.min_rate, Rate{100'000});
    EXPECT_THAT(scenario.links.with_parents(1), ElementsAre(1, 2, 0));
    EXPECT_THAT(scenario.links.circuits_of(0), ElementsAre(2, 1));

    const Scenario::Link& back = scenario.links[scenario.link_between(y.to, y.from)];
    EXPECT_EQ(back.queue.rate, y.queue.rate);
    EXPECT_FALSE(back.parent || back.queue.min_rate);
}

TEST(ScenarioCircuits, MayHaveAParentThatIsOnlyGivenTheOtherWay) {
    const Scenario scenario =
        read_hub(hub_with("{ from = 'b', to = 'x', parent = 'b>a', rate = '1Mbit' }"));
    EXPECT_EQ(scenario.links[1].parent, scenario.link_between(1, 0));
    EXPECT_EQ(scenario.links[1].queue.overhead, 0);
}

TEST(ScenarioCircuits, LoadTheirParentsAndAreScaledWithThem) {
    const std::string text = hub_with(
        "{ from = 'a', to = 'x', parent = 'a>b', rate = '2Mbit', min_rate = '1Mbit' },"
        "{ from = 'a', to = 'y', parent = 'a>b', rate = '4Mbit' }",
        "{ to = ['x', 'y'] }");
    EXPECT_THAT(read_hub(text).offered_rates(), ElementsAre(800e3, 400e3, 400e3, 0, 0, 0));
    EXPECT_EQ(read_hub(text + "load = 0.4").links[1].queue.min_rate, Rate{500'000});
}

TEST(ScenarioCircuits, AFaultIsRefusedWithItsLine) {
    const auto circuit = [](const std::string& to, const std::string& parent) {
        return fmt::format("{{ from = 'a', to = '{}', parent = 'a>{}', rate = '1Mbit' }},", to,
                           parent);
    };
    const std::string four_deep =
        circuit("c", "b") + circuit("d", "c") + circuit("e", "d") + circuit("f", "e");
    EXPECT_EQ(error_of([&] { read_hub(hub_with(four_deep)); }), "");
    const std::map<std::string, std::string> causes{
        {four_deep + circuit("g", "f"), "at most 4 deep"},
        {circuit("x", "x"), "a>x would be a circuit of itself"},
        {circuit("x", "y") + circuit("y", "x"), "a>x would be a circuit of itself"},
        {circuit("x", "bb"), "did you mean \"a>b\""},
        {"{ from = 'b', to = 'x', parent = 'a>b', rate = '1Mbit' }", "leaves the same node"},
        {"{ from = 'a', to = 'x', parent = 'a>b' }", "needs a `rate`"},
        {"{ from = 'a', to = 'x', rate = '1Mbit', min_rate = '1kbit' }", "only for a circuit"},
        {"{ from = 'a', to = 'x', parent = 'a>b', rate = '1Mbit', min_rate = '2Mbit' }", "above"},
        {"{ from = 'a', to = 'x', parent = 'a>b', rate = '1Mbit', timing = 'budget' }",
         "give it to a>b"},
    };
    for (const auto& [links, cause] : causes) {
        EXPECT_THAT(error_of([&, &its = links] { read_hub(hub_with(its)); }),
                    AllOf(HasSubstr("s.toml:2:"), HasSubstr(cause)));
    }
}

TEST(SimulatedCircuits, StoreAndForwardAtTheirOwnRateAndHoldUpNoOther) {
    const Json flows = simulated_hub(
        hub_with("{ from = 'a', to = 'x', parent = 'a>b', rate = '1Mbit', delay = '3ms' },"
                 "{ from = 'a', to = 'y', parent = 'a>b', rate = '100kbit', limit = 5 }",
                 "{ to = 'x' }, { to = 'y' }, { to = 'b' }"))["flows"];
    EXPECT_NEAR(number(flows[0]["delay_ms"]["min"]), 8 + 3, 1e-3);
    EXPECT_LE(number(flows[0]["delay_ms"]["max"]), 8 + 3 + 2 * 0.8 + 1e-3) << "behind the others";
    EXPECT_NEAR(number(flows[1]["received"]), 125 + 5, 2);
    EXPECT_LE(number(flows[2]["delay_ms"]["max"]), 3 * 0.8 + 1e-3);
}

TEST(SimulatedCircuits, ShareAFullParentByRateAfterEachHasItsMinRate) {
    const std::string text = hub_with(
        "{ from = 'a', to = 'n', parent = 'a>b', rate = '3Mbit' },"
        "{ from = 'a', to = 'x', parent = 'a>n', rate = '4Mbit', limit = 5 },"
        "{ from = 'a', to = 'y', parent = 'a>n', rate = '2Mbit', limit = 5 }",
        "{ to = 'x' }, { to = 'y' }");
    const auto megabits = [&](const std::string& flags) {
        const Json flows =
            simulated_hub(text, "--set option=false --set source.interval=1ms" + flags)["flows"];
        return std::array{number(flows[0]["received"]) * 8e-4, number(flows[1]["received"]) * 8e-4};
    };
    using testing::DoubleNear;
    EXPECT_THAT(megabits(""), ElementsAre(DoubleNear(2, 0.03), DoubleNear(1, 0.03)));
    const auto [x, y] = megabits(" --set link.a-y.min_rate=1.8Mbit");
    EXPECT_GT(y, 1.78);
    EXPECT_NEAR(x + y, 3, 0.03);
}

TEST(SimulatedCircuits, AdmitAStreamOnlyIfItsParentsHaveRoomToo) {
    const Json calls = simulated_hub(hub_with(
        "{ from = 'a', to = 'n', parent = 'a>b', rate = '3Mbit', reservable = '1.3Mbit' },"
        "{ from = 'a', to = 'x', parent = 'a>n', rate = '2Mbit', reservable = '900kbit' },"
        "{ from = 'a', to = 'y', parent = 'a>n', rate = '2Mbit' }",
        "{ to = 'x', count = 3, reserve = true }, { to = 'y', count = 3, reserve = true }"))
        ["total"];
    EXPECT_EQ(calls["sent"], 3 * 500) << "three streams of 400 kbit/s";
}

TEST(SimulatedCircuits, KeepTheExamplesCallsOnTime) {
    const Json runs = hoplax_json(words("sim " + in_source("examples/hub.toml") +
                                        " --policy fifo,hl --duration 10s"))["runs"];
    for (std::size_t branch = 0; branch < 3; ++branch) {
        EXPECT_GT(runs[0]["flows"][branch]["missed"], 0.5);
        EXPECT_EQ(runs[1]["flows"][branch]["missed"], 0);
    }
}

TEST(SimulatedFairness, IsAmongTheSendingNodesFirst) {
    const std::string text = R"(duration = "10s"
        link = [{ from = "a", to = "r" }, { from = "b", to = "r" },
                { from = "r", to = "c", rate = "1Mbit", overhead = 0, min_frame = 0, limit = 100 }]
        flow = [{ from = "a", count = 8 }, { from = "b", count = 2 }]
        flow_defaults = { to = "c", deadline = "100ms", ip_size = 1000, source = { model = "constant" } })";
    for (const auto* flags :
         {"--set option=false --set best_effort_aqm=fq_codel", "--set flow_isolation=true"}) {
        const Json flows = simulated_hub(text, flags)["flows"];
        EXPECT_NEAR(number(flows[1]["received"]) / number(flows[0]["received"]), 1, 0.15) << flags;
    }
}

}  // namespace
}  // namespace hoplax::test
