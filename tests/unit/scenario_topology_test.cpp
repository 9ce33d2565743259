#include "dataplane/sched/policy/list.hpp"
#include "tests/unit/scenario_folder.hpp"
#include "tools/scenario/routes.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

class ScenarioTopology : public ScenarioFolder {
protected:
    Scenario ring(const std::string& more, const Words& settings = {}) {
        return read("topology = 'net.gml'\nflow = [{from = 'West', to = 'Far-East'}]\n" + more,
                    settings);
    }

    static Scenario::Link link(const Scenario& scenario, const std::string& name) {
        const auto found = std::ranges::find(
            scenario.links, name, [&](const auto& one) { return scenario.name_of(one); });
        return scenario.links.at(found - scenario.links.begin());
    }

    static double mbit(const Scenario& scenario, const std::string& name) {
        return static_cast<double>(link(scenario, name).queue.rate.value().bits_per_second) / 1e6;
    }
};

TEST_F(ScenarioTopology, GivesDelaysRatesAndPlacesAndSaysWhatItLacks) {
    const Scenario net = ring("");
    EXPECT_EQ(net.links.size(), 10);
    EXPECT_EQ(link(net, "St. Mid>West").delay, 556us);
    EXPECT_EQ(mbit(net, "Far-East>St. Mid"), 20);
    EXPECT_NEAR(net.places.at("Rock").latitude, 9, 1e-9);
    EXPECT_THAT(notes, ElementsAre(AllOf(HasSubstr("net.gml: "), HasSubstr("neighbours: Rock")),
                                   HasSubstr("3 of 5 links have no rate")));
}

TEST_F(ScenarioTopology, DefaultsFillItsGapsAndSettingsOverrideIt) {
    const std::string defaults = "link_defaults = {rate = '1Mbit', delay = '9ms'}\n";
    const Scenario filled = ring(defaults, {"policy=fifo"});
    EXPECT_EQ(mbit(filled, "West>North"), 1);
    EXPECT_EQ(mbit(filled, "West>St. Mid"), 10);
    EXPECT_EQ(link(filled, "West>St. Mid").delay, 556us);
    EXPECT_EQ(name_of(link(filled, "North>West").queue.policy), "fifo");

    const Scenario set = ring(defaults + "link = [{from = 'West', to = 'North', rate = '7Mbit'}]",
                              {"rate=3Mbit", "link.Far-East-St. Mid.rate=4Mbit"});
    EXPECT_EQ(mbit(set, "West>North"), 3);
    EXPECT_EQ(mbit(set, "West>St. Mid"), 3);
    EXPECT_EQ(mbit(set, "St. Mid>Far-East"), 4);
    EXPECT_EQ(mbit(set, "Far-East>St. Mid"), 4);
    EXPECT_THAT(error_of([&] { ring("", {"link.West-Norht.rate=1Mbit"}); }),
                HasSubstr("did you mean \"West-North\""));
}

TEST_F(ScenarioTopology, ALinkBesideItChangesOneOrAddsOne) {
    const Scenario net = ring(R"(node = [{name = "New", latitude = 0, longitude = -2}]
        link = [{from = "St. Mid", to = "West", delay = "5ms"}, {from = "West", to = "New"},
                {from = "West", to = "North", rate = "1Mbit"}, {name = "North-West", rate = "2Mbit"},
                {from = "Iles", to = "North"}])");
    EXPECT_EQ(link(net, "West>St. Mid").delay, 5ms);
    EXPECT_EQ(mbit(net, "West>St. Mid"), 10);
    EXPECT_EQ(link(net, "New>West").delay, 1112us);
    EXPECT_EQ(mbit(net, "West>North"), 1);
    EXPECT_EQ(mbit(net, "North>West"), 2);
    EXPECT_THAT(notes, Contains(testing::EndsWith("nodes that it does not have: Iles")));
}

TEST_F(ScenarioTopology, ChangingALinkMovesNoRoute) {
    const Scenario before = ring("");
    const Scenario after = ring("", {"link.North-West.limit=5"});
    EXPECT_EQ(after.nodes, before.nodes);
    EXPECT_EQ(after.flows.at(0).paths, before.flows.at(0).paths);
    EXPECT_EQ(link(after, "West>North").queue.limit, 5);
}

TEST_F(ScenarioTopology, WithNoCoordinatesTheDefaultsGiveTheDelay) {
    scratch.write("net.gml", R"(graph [ node [ id "West" ] node [ id "Far-East" ] node [ id "x" ]
                                        edge [ source "West" target "Far-East" ] ])");
    EXPECT_EQ(ring("link_defaults.delay = '4ms'").links.at(0).delay, 4ms);
    EXPECT_THAT(ring("link_defaults.rate = '1Mbit'").places, IsEmpty());
    EXPECT_THAT(notes,
                ElementsAre(HasSubstr("no link are left out: x"), HasSubstr("have no delay")));
}

TEST_F(ScenarioTopology, HandWrittenNodesMayHavePlacesAndKeepTheirClocks) {
    const Scenario net = read(R"(clock_offset_spread = "1s"
        link = [{from = "a", to = "b"}, {from = "b", to = "c", delay = "1ms"}]
        node = [{name = "a", latitude = 0, longitude = 0}, {name = "b", latitude = 1, longitude = 0},
                {name = "c", latitude = 2, longitude = 0, clock_offset = "5s"}]
        flow = [{from = "a", to = "c"}])");
    EXPECT_EQ(net.places.at("b").latitude, 1);
    EXPECT_EQ(net.links[0].delay, 556us);
    EXPECT_EQ(net.links[1].delay, 1ms);
    EXPECT_NE(net.clocks[0].offset, 0s);
    EXPECT_EQ(net.clocks[2].offset, 5s);
}

TEST_F(ScenarioTopology, FittedRatesFollowEachDirectionsTrafficDownToAQuarter) {
    const std::string text = R"(topology = "net.gml"
        rates = "fitted"
        link_defaults = {rate = "1Mbit", reservable = "50%"}
        flow = [{from = "West", to = "St. Mid", count = 8}, {from = "St. Mid", to = "West", count = 4},
                {from = "West", to = "North"}])";
    Scenario net = read(text, {"load=0.5"});
    const double busiest = mbit(net, "West>St. Mid");
    EXPECT_NEAR(busiest, std::ranges::max(net.offered_rates()) / 0.5e6, 1e-5);
    EXPECT_NEAR(mbit(net, "St. Mid>West"), busiest / 2, 1e-5);
    EXPECT_NEAR(mbit(net, "West>North"), busiest / 4, 1e-5);
    EXPECT_NEAR(mbit(net, "Isle>Rock"), busiest / 4, 1e-5);
    net.set_load(1);
    EXPECT_NEAR(mbit(net, "Isle>Rock"), busiest / 8, 1e-5);

    EXPECT_NEAR(std::ranges::max(read(text).loads()), 0.8, 1e-5);
    EXPECT_EQ(mbit(read(text, {"link.West-North.rate=9Mbit"}), "North>West"), 9);
    const Scenario narrow = read(text, {"load=0.5", "link.West-North.rate=10kbit"});
    EXPECT_EQ(mbit(narrow, "West>North"), 0.01);
    EXPECT_EQ(mbit(narrow, "West>St. Mid"), busiest);
    EXPECT_EQ(mbit(read(text, {"rate=9Mbit"}), "Isle>Rock"), 9);
    const Scenario by_hand = read(R"(rates = "fitted"
        link = [{from = "a", to = "b", rate = "1Gbit"}]
        flow = [{from = "a", to = "b"}])");
    EXPECT_NEAR(by_hand.loads().at(0), 0.8, 1e-4);
}

TEST_F(ScenarioTopology, RoutingByDelayTakesMoreHopsIfTheyAreQuicker) {
    const std::string detour = "link = [{from = 'West', to = 'Far-East', delay = '2ms'}]";
    EXPECT_EQ(ring(detour).flows.at(0).paths.at(0).size(), 2);
    const Scenario net = ring(detour, {"routing=delay"});
    EXPECT_EQ(net.nodes[net.flows.at(0).paths.at(0).at(1)], "St. Mid");
}

TEST(Routes, HaveTheLeastDelayThenTheFewestHopsAndFormTrees) {
    constexpr std::size_t nodes = 12;
    using Cost = std::pair<Duration, std::size_t>;
    const auto sum = [](Cost a, Cost b) { return Cost(a.first + b.first, a.second + b.second); };
    for (std::uint64_t seed = 0; seed < 50; ++seed) {
        Random random(seed);
        Scenario net;
        net.nodes.resize(nodes);
        net.routing = Routing::delay;
        std::vector least(nodes, std::vector(nodes, Cost(1h, 0)));
        for (std::size_t i = 0; i < nodes * nodes; ++i) {
            const auto [from, to] = std::pair(i / nodes, i % nodes);
            if (from == to) {
                least[from][to] = {};
            } else if (random.below(5) == 0) {
                net.links.push_back({from, to, {}, Duration(random.below(3))});
                least[from][to] = {net.links.back().delay, 1};
            }
        }
        for (std::size_t via = 0; via < nodes; ++via) {  // Floyd and Warshall
            for (std::size_t i = 0; i < nodes * nodes; ++i) {
                Cost& cost = least[i / nodes][i % nodes];
                cost = std::min(cost, sum(least[i / nodes][via], least[via][i % nodes]));
            }
        }
        Routes routes(net);
        for (std::size_t i = 0; i < nodes * nodes; ++i) {
            const Scenario::Path path = routes.path(i / nodes, i % nodes);
            Cost cost(path.empty() ? 1h : 0h, 0);
            for (std::size_t hop = 1; hop < path.size(); ++hop) {
                cost =
                    sum(cost, {net.links.at(net.link_between(path[hop - 1], path[hop])).delay, 1});
                ASSERT_THAT(net.shortest_path(path[hop], path.back()),
                            testing::ElementsAreArray(std::span(path).subspan(hop)));
            }
            ASSERT_EQ(cost, least[i / nodes][i % nodes]) << seed;
        }
    }
}

TEST_F(ScenarioTopology, TheLargestIsReadAndALargerOneRefused) {
    const auto write_mesh = [&](std::size_t nodes) {
        std::string text = "graph [\n";
        for (std::size_t i = 0; i < nodes; ++i) {
            text += fmt::format("node [ id {} lat {} lon {} ]\n", i, i % 37, i % 41);
            for (const std::size_t step : {1, 3, 10, 31, 100}) {
                text += fmt::format("edge [ source {} target {} ]\n", i, (i + step) % nodes);
            }
        }
        scratch.write("mesh.gml", text + ']');
    };
    const std::string text =
        "topology = 'mesh.gml'\nrouting = 'delay'\nrates = 'fitted'\n"
        "flow = [{from = '*', to = '*', count = 10000}]";
    write_mesh(Scenario::max_nodes);
    EXPECT_EQ(read(text).flows.size(), 10'000);
    write_mesh(Scenario::max_nodes + 1);
    EXPECT_THAT(error_of([&] { read(text); }), HasSubstr("has 1001 nodes and 5005 links"));
}

TEST_F(ScenarioTopology, ACommandLineNamesItFromTheWorkingFolderAndNothingWritesOverIt) {
    const auto sim = [&](const std::string& flags) {
        Words command{"env", "-C", scratch.path(), built("hoplax"), "sim", "backbone"};
        std::ranges::copy(words("--duration 100ms " + flags), std::back_inserter(command));
        return run(command);
    };
    const Ran ran = sim("--sweep topology=net.gml," + in_source("examples/backbone.gml") +
                        " --policy fifo --json");
    ASSERT_EQ(ran.status, 0) << ran.errors;
    const Json runs = Json::parse(ran.output)["runs"];
    EXPECT_NE(runs.at(0)["total"]["delay_ms"]["min"], runs.at(1)["total"]["delay_ms"]["min"]);
    EXPECT_EQ(runs[0]["flows"].size(), 2);
    EXPECT_THAT(sim("--set topology=net.gml --html net.gml").errors, HasSubstr("is an input"));
    EXPECT_THAT(sim("--set topology=backbone.gml").errors, HasSubstr("there is no file"));
}

}  // namespace
}  // namespace hoplax::test
