#include "tools/scenario/scenario.hpp"

#include "tests/support/testing.hpp"
#include "text/toml.hpp"
#include "tools/scenario/edit.hpp"

namespace hoplax::test {
namespace {

const std::string square =
    R"(link = [{from = "a", to = "b"}, {from = "b", to = "c"}, {from = "c", to = "d"}, {from = "d", to = "a"}, {from = "x", to = "y"}]
link_defaults = {rate = "1Mbit"}
flow_defaults = {deadline = "50ms", source = {model = "constant"}}
)";

Scenario scenario_of(const std::string& text, const Words& settings = {}) {
    Node file = parse_toml(text, "s.toml");
    for (const std::string& setting : settings) {
        apply_setting(file, parse_setting(setting));
    }
    Notes notes;
    return read_scenario(file, "", notes);
}

TEST(Scenario, TheTandemLoadsEachLinkAlike) {
    const Scenario tandem = scenario_of(read_file(in_source("examples/tandem.toml")));
    EXPECT_EQ(tandem.members().size(), 22);
    for (std::size_t link = 0; link < 4; ++link) {
        EXPECT_NEAR(tandem.offered_rates()[link], 850'000, 1000);
    }
}

TEST(Scenario, AFlowTakesTheShortestPathOrItsOwn) {
    const Scenario scenario =
        scenario_of(square + R"(flow = [{from = "a", to = "d"}, {path = ["a", "b", "c", "d"]}])");
    EXPECT_THAT(scenario.flows[0].paths.at(0), ElementsAre(0, 3));
    EXPECT_EQ(scenario.flows[0].marking.hops.count(), 2) << "auto counts all routers";
    EXPECT_THAT(scenario.flows[1].paths.at(0), ElementsAre(0, 1, 2, 3));
}

TEST(Scenario, AFaultIsRefusedWithItsLine) {
    const std::map<std::string, std::string> causes{
        {R"(from = "a", to = "e")", "no link has the node \"e\""},
        {R"(from = "a", to = "x")", "no path"},
        {R"(path = ["a", "c"])", "no link from a to c"},
        {R"(from = "a", to = "b", hops = 128)", "-128 to 127"},
        {R"(from = "a", to = "b", ip_size = 20)", "from 36"},
        {R"(from = "a", to = "b", cuont = 2)", "did you mean \"count\""},
        {R"(from = "a", to = "b", source = {model = "on-off", burst = 0.5})", "from 1"},
        {R"(from = "a", to = "b", source = {trace = "/absent"})", "cannot read /absent"},
    };
    for (const auto& [flow, cause] : causes) {
        const std::string text = square + "flow = [{" + flow + "}]";
        EXPECT_THAT(error_of([&] { scenario_of(text); }),
                    AllOf(HasSubstr("s.toml:4:"), HasSubstr(cause)));
    }
}

TEST(Scenario, SettingsChangeAllOrOne) {
    const std::string text =
        square +
        R"(flow = [{name = "v", from = "a", to = "b"}, {name = "w", from = "b", to = "c"}])";
    const Scenario scenario = scenario_of(
        text, {"rate=2Mbit", "link.b-c.rate=3Mbit", "flow.w.count=4", "source.interval=10ms"});
    EXPECT_EQ(scenario.links[0].queue.rate, Rate{2'000'000});
    EXPECT_EQ(scenario.links[1].queue.rate, Rate{3'000'000});
    EXPECT_EQ(scenario.members().size(), 5);
    EXPECT_DOUBLE_EQ(scenario.flows[0].traffic.packets_per_second(), 100);
    EXPECT_THAT(error_of([&] { scenario_of(text, {"rat=1Mbit"}); }),
                HasSubstr("did you mean \"rate\""));
    EXPECT_THAT(error_of([&] { scenario_of(text, {"dealy=1ms"}); }),
                HasSubstr("did you mean \"delay\""));

    const Scenario loaded = scenario_of(text, {"load=0.5"});
    EXPECT_NEAR(loaded.offered_rates()[0] / loaded.links[0].queue.rate->bits_per_second, 0.5, 1e-3);
}

TEST(Scenario, ALinkRanksByNumberUnlessItHasDscpClasses) {
    const std::string text = square + "flow = [{from = 'a', to = 'b', dscp = 'LE'}]";
    EXPECT_THAT(scenario_of(text).links[0].queue.dscp_classes, IsEmpty());
    const Scenario classed = scenario_of(text, {"dscp_classes=rfc4594"});
    EXPECT_THAT(classed.links[0].queue.dscp_classes.back(), Contains(classed.flows[0].dscp));
}

}  // namespace
}  // namespace hoplax::test
