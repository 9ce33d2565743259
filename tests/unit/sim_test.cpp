#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

Json simulated(const std::string& scenario, const std::string& flags) {
    return hoplax_json(words(fmt::format("sim {} {}", scenario, flags)))["runs"];
}

TEST(Simulator, GivesTheRecomputedLossesOfTheSymmetricNetwork) {
    const Json runs = simulated(in_source("examples/symmetric.toml"),
                                "--policy fifo,lifo,hl,ml --set packets=1000000");
    const std::array percent{2.00, 10.6, 0.036, 0.205};
    for (std::size_t i = 0; i < percent.size(); ++i) {
        const Json& total = runs[i]["total"];
        EXPECT_NEAR(100 * number(total["missed"]), percent[i],
                    200 * number(total["confidence"]["missed"]))
            << runs[i]["name"];
        EXPECT_LT(100 * number(total["confidence"]["missed"]), 0.6 * percent[i]);
    }
}

TEST(Simulator, GivesThePrintedLossesOfHlWithAMarginOfOneSlot) {
    const Json runs =
        simulated(in_source("examples/symmetric.toml"),
                  "--set discard=wait --set margin=1 --set packets=1000000 --policy hl "
                  "--sweep max_wait=12,14,15");
    const std::array printed{4.41, 1.41, 0.605};
    for (std::size_t i = 0; i < printed.size(); ++i) {
        EXPECT_NEAR(100 * number(runs[i]["total"]["missed"]) / printed[i], 1, 0.1);
    }
}

TEST(Simulator, CarriesATreesPacketsOnceOnEachLinkAndReportsEachReceiver) {
    const Scratch scratch;
    const std::string file = scratch.write("tree.toml", R"(
        duration = "10s"
        link_defaults = { rate = "1Mbit", overhead = 0, min_frame = 0, limit = 5 }
        link = [{ from = "a", to = "b" }, { from = "b", to = "c" }, { from = "b", to = "d", rate = "100kbit" }]
        flow = [{ name = "talk", from = "a", to = ["b", "c", "d"], deadline = "1s", source = { model = "constant", interval = "20ms", size = 964 } }])");
    const Json flows = simulated(file, "")[0]["flows"];
    ASSERT_EQ(flows.size(), 3);
    EXPECT_EQ(flows[1]["flow"], "talk at c");
    EXPECT_NEAR(number(flows[0]["delay_ms"]["max"]), 8, 1e-3)
        << "1000 bytes, and no copy beside them";
    EXPECT_NEAR(number(flows[1]["delay_ms"]["max"]), 16, 1e-3);
    EXPECT_EQ(flows[1]["lost"], 0);
    EXPECT_NEAR(number(flows[2]["received"]), 125 + 5, 2);

    const Json large = simulated(file, "--set source.size=1500 --set ipv6=true")[0]["flows"];
    EXPECT_NEAR(number(large[0]["delay_ms"]["max"]), (1508 + 2 * 64) * 8e-3, 1e-3)
        << "in two fragments";
    EXPECT_EQ(large[1]["received"], 500);
    EXPECT_LT(number(large[2]["received"]), 100);
    EXPECT_THAT(hoplax({"sim", file, "--set", R"(to=["c", "c"])"}).errors,
                HasSubstr("c is given twice"));
}

TEST(Simulator, ServesTheHighestDscpFirstAndKeepsItRoomInAFlood) {
    const Scratch scratch;
    const Json flows = simulated(scratch.write("dscp.toml", R"(
        link = [{ from = "a", to = "b", rate = "1Mbit", policy = "dscp" }]
        flow_defaults = { from = "a", to = "b", deadline = "10ms", source = { model = "poisson" } }
        flow = [{ name = "high", dscp = "EF", option = false }, { name = "flood", dscp = 10, count = 30 }])"),
                                 "")[0]["flows"];
    EXPECT_EQ(flows[0]["missed"], 0);
    EXPECT_GT(flows[1]["lost"], 1000);
}

TEST(Simulator, PoolsRepeatsAndGivesIntervalsFromTheirDifferences) {
    const std::string flags =
        "--duration 10s --policy fifo --set deadline=15ms --percentiles 95 --seed ";
    const Json pooled = simulated("tandem", flags + "5 --repeat 3")[0]["total"];
    double sent = 0;
    double late = 0;
    std::vector<double> p95;
    for (const char* seed : {"5", "6", "7"}) {
        const Json one = simulated("tandem", flags + seed)[0]["total"];
        sent += number(one["sent"]);
        late += number(one["late"]);
        p95.push_back(number(one["delay_ms"]["p95"]));
    }
    EXPECT_EQ(pooled["sent"], sent);
    EXPECT_DOUBLE_EQ(number(pooled["missed"]), late / sent);
    const double mean = (p95[0] + p95[1] + p95[2]) / 3;
    const double deviation = std::hypot(p95[0] - mean, p95[1] - mean, p95[2] - mean) / std::sqrt(2);
    EXPECT_GT(deviation, 0);
    EXPECT_NEAR(number(pooled["confidence"]["delay_ms"]["p95"]), 4.303 * deviation / std::sqrt(3),
                0.01);
    EXPECT_THAT(hoplax(words("sim tandem --repeat 100")).errors, HasSubstr("or --repeat less"));
}

TEST(Simulator, CutsLargeDatagramsIntoFragmentsThatACallCanPassBetween) {
    const Scratch scratch;
    const Json flows =
        simulated(scratch.write("big.toml", R"(link = [{ from = "a", to = "b", rate = "1Mbit" }]
            flow_defaults = { from = "a", to = "b" }
            flow = [{ name = "frames", deadline = "200ms", source = { model = "constant", interval = "100ms", size = 4000 } },
                    { name = "call", deadline = "20ms", source = { model = "constant", interval = "23ms" } }])"),
                  "--seed 1")[0]["flows"];
    EXPECT_NEAR(number(flows[1]["queueing_ms"]["max"]), 12.2, 0.2) << "1538 bytes take 12.3 ms";
    EXPECT_EQ(flows[0]["received"], 600);
    EXPECT_GE(number(flows[0]["delay_ms"]["min"]), (4008 + 3 * (28 + 38)) * 8e-3);
}

TEST(Simulator, PlaysATraceFromOtherOffsetsForEachSeedAndTakesItsFlow) {
    const Scratch scratch;
    std::string text = "time_ms,flow,size\n";
    for (int i = 0; i < 3000; ++i) {
        text += fmt::format("{0},big,{1}\n{0},small,30\n", i * i % 17 + 20 * i, 100 + i * i % 300);
    }
    const auto mean_delay = [&](const std::string& flags) {
        return simulated("tandem",
                         fmt::format("--duration 5s --trace {} {}", scratch.write("two.csv", text),
                                     flags))[0]["total"]["delay_ms"]["mean"];
    };
    EXPECT_EQ(mean_delay("--seed 2"), mean_delay("--seed 2"));
    EXPECT_NE(mean_delay("--seed 2"), mean_delay("--seed 3"));
    EXPECT_LT(mean_delay("--flow small"), mean_delay("--flow big"));
}

TEST(Simulator, GivesTheRecomputedDelaysOfTheTandem) {
    const Json runs =
        simulated(in_source("examples/tandem.toml"), "--policy fifo,hl,tp,lhf --duration 20min");
    const std::vector<std::array<double, 4>> means{{2.62, 5.01, 7.28, 9.83},
                                                   {5.40, 4.95, 4.77, 3.14},
                                                   {4.59, 4.50, 4.92, 4.03},
                                                   {5.21, 5.19, 5.50, 4.08}};
    for (std::size_t run = 0; run < means.size(); ++run) {
        for (std::size_t flow = 0; flow < 4; ++flow) {
            EXPECT_NEAR(number(runs[run]["flows"][flow]["queueing_ms"]["mean"]) / means[run][flow],
                        1, 0.06)
                << run << ' ' << flow;
        }
    }
}

TEST(Simulator, AgreesWithTheFormulaOfOneQueue) {
    const Scratch scratch;
    const std::string file = scratch.write("md1.toml", R"(duration = "1000s"
link = [{from = "a", to = "b", rate = "1Mbit", overhead = 0, delay = "7ms"}]
flow = [{from = "a", to = "b", deadline = "1s", ip_size = 125, source = {model = "poisson", interval = "2ms"}}])");
    const Json total = simulated(file, "--seed 5")[0]["total"];
    EXPECT_NEAR(number(total["queueing_ms"]["mean"]), 0.5, 0.01) << "Pollaczek and Khinchine";
    EXPECT_EQ(total["delay_ms"]["min"], 1 + 7);
    EXPECT_EQ(simulated(file, "--seed 5")[0]["total"], total);
    EXPECT_NE(simulated(file, "--seed 6")[0]["total"], total);
}

TEST(Simulator, ShedsAndTrimsWhatTheSenderAllows) {
    const std::string overload =
        "--duration 20s --load 1.2 --policy priority --set discard=never --set limit=5000 ";
    const auto total_with = [&](const std::string& flags) {
        return simulated(in_source("examples/mixed.toml"), overload + flags)[0]["total"];
    };
    const double unrelieved = total_with("--set shed_above=20")["queueing_ms"]["mean"];
    EXPECT_LT(
        number(total_with(
            "--set shed_above=20 --set discardable=true --set layers=2")["queueing_ms"]["mean"]),
        unrelieved / 10);
    const Json trimmed = total_with("--set trim_above=5ms,10ms --set trim=2");
    EXPECT_LT(number(trimmed["queueing_ms"]["mean"]), unrelieved / 10);
}

TEST(Simulator, SweepsAKeyAndPlotsIt) {
    const Scratch scratch;
    const Json runs =
        simulated(in_source("examples/dartnet.toml"),
                  "--duration 1min --policy fifo,hl --sweep rate=1Mbit,2Mbit --html " +
                      scratch.file("s.html"));
    ASSERT_EQ(runs.size(), 4);
    EXPECT_EQ(runs[3]["name"], "hl rate=2Mbit");
    EXPECT_GT(runs[0]["total"]["queueing_ms"]["mean"], runs[1]["total"]["queueing_ms"]["mean"]);
    EXPECT_THAT(read_file(scratch.file("s.html")), HasSubstr("rate (Mbit/s)"));
}

TEST(Simulator, PrintsEveryTableOfTheThesis) {
    const Json tables = hoplax_json(words("sim --thesis --packets 20000"))["tables"];
    ASSERT_EQ(tables.size(), 9);
    ASSERT_FALSE(tables[5]["rows"].empty());
    for (const Json& row : tables[5]["rows"]) {
        for (const Json& cell : row["cells"]) {
            EXPECT_NEAR(number(cell["simulated"]) / number(cell["printed"]), 1, 0.08)
                << row["label"];
        }
    }
}

TEST(Simulator, RefusesARunThatItCannotHold) {
    const Ran ran = hoplax({"sim", in_source("examples/tandem.toml"), "--duration", "700h"});
    EXPECT_EQ(ran.status, 2);
    EXPECT_THAT(ran.errors, HasSubstr("at most 200 million"));
    EXPECT_THAT(hoplax({"lab", in_source("examples/symmetric.toml")}).errors,
                HasSubstr("simulator only"));
    EXPECT_THAT(hoplax({"lab", in_source("examples/tandem.toml"), "--policy", "fifo+"}).errors,
                HasSubstr("simulator only"));
}

#ifndef HOPLAX_SANITIZED  // valgrind cannot run such a program
TEST(Simulator, TenTimesTheNodesAndFlowsAreAboutTenTimesTheWork) {
    const Scratch scratch;
    const auto instructions = [&](int nodes) {
        std::string text = R"(duration = "1ms"
            link_defaults = { rate = "100Mbit" }
            [flow_defaults]
            deadline = "50ms"
            source = { model = "poisson" }
            calls = { per_second = 1000, holding = "1ms" })";
        for (int node = 1; node < nodes; ++node) {
            const std::string ends = fmt::format("from = 'n{}'\nto = 'n{}'", node - 1, node);
            text += fmt::format("\n[[link]]\n{0}\n[[flow]]\n{0}", ends);
        }
        const Ran ran = run({"valgrind", "--tool=callgrind", "--callgrind-out-file=/dev/null",
                             built("hoplax"), "sim", scratch.write("network.toml", text)});
        EXPECT_EQ(ran.status, 0) << ran.errors;
        constexpr std::string_view label = "Collected : ";
        return std::stod(ran.errors.substr(ran.errors.find(label) + label.size()));
    };
    EXPECT_LT(instructions(1000) / instructions(100), 12);
}
#endif

}  // namespace
}  // namespace hoplax::test
