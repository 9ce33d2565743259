#include "tests/unit/scenario_folder.hpp"
#include "tools/scenario/elsewhere.hpp"

namespace hoplax::test {
namespace {

using testing::DoubleNear;
using testing::Each;
using testing::Pair;

class DrawnFlows : public ScenarioFolder {
protected:
    Scenario drawn(const std::string& keys, const Words& settings = {}) {
        return read("topology = 'net.gml'\nflow = [{" + keys + "}]", settings);
    }

    static std::map<std::string, double> shares_of(const Scenario& scenario) {
        std::map<std::string, double> shares;
        for (const std::string& ends : ends_of(scenario)) {
            shares[ends] += 1 / static_cast<double>(scenario.flows.size());
        }
        return shares;
    }

    Scenario demanded(const std::string& matrix, const std::string& keys = "count = 1000") {
        scratch.write("m.csv", matrix);
        return drawn("demands = 'm.csv', " + keys);
    }
};

TEST_F(DrawnFlows, AreSpreadEvenlyOverTheConnectedPairs) {
    const Scenario all = drawn("from = '*', to = '*', count = 7000");
    EXPECT_EQ(all.members().size(), 7000);
    EXPECT_THAT(shares_of(all), AllOf(testing::SizeIs(4 * 3 + 2),
                                      Each(Pair(testing::_, DoubleNear(1.0 / 14, 0.012)))));
    for (const Scenario::Flow& flow : all.flows) {
        ASSERT_EQ(flow.name, "*>*");
        ASSERT_EQ(flow.marking.hops.count(), flow.paths.at(0).size());
    }
    EXPECT_THAT(ends_of(drawn("from = '*', to = 'Rock', count = 9")), Each("Isle>Rock"));
    EXPECT_EQ(shares_of(drawn("from = 'West', to = '*', count = 99")).size(), 3);
}

TEST_F(DrawnFlows, DependOnTheSeedButOnNothingThatAComparisonVaries) {
    const std::string keys = "from = '*', to = '*', count = 50";
    const Words first = ends_of(drawn(keys));
    Words varied =
        ends_of(drawn(keys, {"policy=fifo", "timing=budget", "routing=delay", "rates=fitted",
                             "load=0.3", "count=60", "source.model=video", "deadline=1s",
                             "link=[{from = 'North', to = 'St. Mid'}]"}));
    varied.resize(50);
    EXPECT_EQ(varied, first);
    EXPECT_NE(ends_of(drawn(keys, {"seed=2"})), first);
    const Words twice = ends_of(drawn(keys + "}, {" + keys));
    EXPECT_NE(Words(twice.begin() + 50, twice.end()), first);
}

TEST_F(DrawnFlows, CrossJunctionsButDoNotEndThere) {
    scratch.write("net.gml", R"(graph [ node [ id 0 ] node [ id 1 hyperedge 1 ] node [ id 2 ]
        edge [ source 0 target 1 ] edge [ source 1 target 2 ] ])");
    EXPECT_THAT(ends_of(drawn("from = '*', to = '*', count = 30")),
                Each(testing::AnyOf("0>2", "2>0")));
}

TEST_F(DrawnFlows, ANodeThatIsCalledStarIsThatNode) {
    EXPECT_THAT(ends_of(read("link = [{from = '*', to = 'b'}, {from = 'b', to = 'c'}]\n"
                             "flow = [{from = '*', to = 'c', count = 9}]")),
                ElementsAre("*>c"));
}

TEST_F(DrawnFlows, AreOutOfStepEvenWithoutKeyFrames) {
    const auto last_start = [&](const Words& settings) {
        const Scenario net = drawn(
            "from = '*', to = '*', count = 100, source = {model = 'video', interval = '40ms'}",
            settings);
        Duration last{};
        for (const Scenario::Member& member : net.members()) {
            last = std::max(last, member.flow->traffic.start(member.instance)()->time);
        }
        return in_milliseconds(last);
    };
    EXPECT_NEAR(last_start({}), 38, 2);
    EXPECT_LT(last_start({"random_phase=false"}), 12);
}

TEST_F(DrawnFlows, DemandsWeightThemInAnyOfTheirForms) {
    const Scenario first =
        demanded("from,to,weight\nWest,North,1.5\nNorth,St. Mid,0.5\nWest,West,9\n");
    EXPECT_THAT(shares_of(first), ElementsAre(Pair("North>St. Mid", DoubleNear(0.25, 0.04)),
                                              Pair("West>North", DoubleNear(0.75, 0.04))));
    for (const char* matrix : {
             "Demands in 2011\n\nDemand;Target;Source\n0,5;St. Mid;North\n1,5;North;West\n",
             "West,North,3\nNorth,St. Mid,1\n",
             "src\tdst\tGbit/s\nNorth\tSt. Mid\t1e3\nWest\tNorth\t3e3\n",
             ",West,North,\"St. Mid\"\nWest,-,3,\nNorth,0,0,1\n",
             "from,North,St. Mid\nNorth,7,1\nWest,3,0\n",
             "West,North,St. Mid\n0,3,0\n0,0,1\n0,0,0\n",
         }) {
        EXPECT_EQ(ends_of(demanded(matrix)), ends_of(first)) << matrix;
    }
    const std::string list = "from,to\nWest,North\nNorth,West\nWest,Isle\n";
    EXPECT_THAT(ends_of(demanded(list, "count = 9, from = 'West'")), Each("West>North"));
    EXPECT_THAT(notes, Contains(HasSubstr("no path joins")));
}

TEST_F(DrawnFlows, AFaultIsRefusedWithItsCause) {
    for (const auto& [matrix, cause] : std::map<std::string, std::string>{
             {"from,to,weight\nWest,Nort,1\n",
              "m.csv:2: the network has no node \"Nort\"; did you"},
             {"from,to,weight\nWest,North,-1\n", "m.csv:2: weight:"},
             {"from;to;weight\nWest;North;1.200\nNorth;West;0,5\n", "both commas and points"},
             {"from,to,weight\nWest,North\n", "ends before \"weight\""},
             {"from,to,weight\nWest,North,0\n", "no pair of connected nodes"},
             {"from,to,day,night\nWest,North,1,2\n", "call one of the columns \"weight\""},
             {",West,North\nWest,0,1\nWest,0,2\n", "m.csv:3: West has a row already"},
             {"West,North\n0,1\n", "do not fit 2 columns"},
             {"0,1\n1,0\n", "or the name of a node"}}) {
        EXPECT_THAT(error_of([&, &matrix = matrix] { demanded(matrix); }), HasSubstr(cause));
    }
    for (const auto& [keys, cause] : std::map<std::string, std::string>{
             {"from = '*'", "\"to\" is missing"},
             {"from = '*', to = ['West']", "a tree does not go with"},
             {"from = '*', to = '*', path = ['West', 'North']", "path: it does not go with"},
             {"demands = 'absent.csv'", "s.toml:3: demands: there is no file"},
             {"from = '*', to = '*', count = 10000}, {from = '*', to = '*'",
              "at most 10000 flows"}}) {
        EXPECT_THAT(error_of([&, &keys = keys] { drawn(keys); }), HasSubstr(cause));
    }
}

TEST_F(DrawnFlows, AnotherMachineGetsTheSameNetworkAndTrafficWithoutTheFiles) {
    scratch.write("m.csv", "from,to\nWest,Far-East\nNorth,West\n");
    scratch.write("call.csv", "time,size\n0,100\n0.01,300\n0.05,200\n");
    const Scenario here = drawn(
        "demands = 'm.csv', count = 5}, {from = '*', to = '*', count = 5, "
        "source = {trace = 'call.csv'}}, {from = 'West', to = ['North', 'St. Mid']",
        {"rates=fitted", "routing=delay", "policy=fifo", "link.West-North.parent=West>St. Mid"});
    const Scratch far;
    for (const auto& [name, text] : files_for_elsewhere(here)) {
        far.write(name, text);
    }
    const Scenario there = read_scenario(load_toml(far.file("scenario.toml")), far.path(), notes);
    EXPECT_EQ(there.nodes, here.nodes);
    EXPECT_EQ(there.loads(), here.loads());
    ASSERT_EQ(there.members().size(), 11);
    for (std::size_t i = 0; i < 11; ++i) {
        const Scenario::Member ours = here.members()[i];
        const Scenario::Member theirs = there.members()[i];
        EXPECT_EQ(theirs.name, ours.name);
        EXPECT_EQ(theirs.flow->paths, ours.flow->paths);
        EXPECT_EQ(theirs.flow->traffic.start(theirs.instance)(),
                  ours.flow->traffic.start(ours.instance)());
    }
}

}  // namespace
}  // namespace hoplax::test
