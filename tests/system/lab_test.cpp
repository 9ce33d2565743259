#include <filesystem>

#include "tests/system/real_time.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Lab = SystemTest;

std::vector<int> routers_of(const Process& lab) {
    std::vector<int> pids;
    for (const std::string& pid :
         split_list(run(words(fmt::format("pgrep -x -P {} hoplaxd", lab.pid()))).output, '\n')) {
        if (!pid.empty()) {
            pids.push_back(std::stoi(pid));
        }
    }
    return pids;
}

TEST_F(Lab, HopLaxityFavoursTheLongFlowsOfTheTandem) {
    const Scratch scratch;
    const Json runs = runs_of_a_slow_tandem(
        {"--policy", "fifo,hl", "--set", "deadline=500ms", "--logs", scratch.path()});
    const Json& fifo = runs[0]["flows"][3];
    const Json& hl = runs[1]["flows"][3];
    ASSERT_EQ(hl["flow"], "4-hop");
    EXPECT_EQ(hl["sent"], fifo["sent"]) << "both runs have the same traffic";
    EXPECT_GT(hl["received"], 100);
    // Medians, since one stall of the machine can outweigh all else in a mean.
    EXPECT_LT(number(hl["queueing_ms"]["p50"]), 0.7 * number(fifo["queueing_ms"]["p50"]));
    EXPECT_GT(number(hl["delay_ms"]["min"]), 30) << "four links take 10 ms each";
    const Json logged =
        hoplax_json({"report", scratch.file("hl.log"), "--group"})["runs"][0]["total"];
    for (const char* key : {"sent", "received", "late", "delay_ms", "queueing_ms"}) {
        EXPECT_EQ(logged[key], runs[1]["total"][key]);
    }
    // The rest agree too, but for the rounding of sums that take the flows in another order.
    const Json all_logged = logged.flatten();
    const Json all_live = runs[1]["total"].flatten();
    EXPECT_EQ(all_logged.size(), all_live.size());
    for (const auto& [key, live] : all_live.items()) {
        if (live.is_number_float()) {
            EXPECT_NEAR(number(all_logged.at(key)), number(live), 1e-9) << key;
        } else {
            EXPECT_EQ(all_logged.at(key), live) << key;
        }
    }
}

TEST_F(Lab, TcpFillsTheLinkAndDelaysACallOnlyUnderFifo) {
    const Scratch scratch;
    const Json runs = hoplax_json({"lab", scratch.write("tcp.toml", R"(duration = "4s"
        warmup = "1s"
        link = [{ from = "a", to = "b", rate = "10Mbit" }]
        tcp = [{ from = "a", to = "b", count = 2, congestion = "reno" }]
        flow = [{ from = "a", to = "b", deadline = "50ms", source = { model = "constant" } }])"),
                                   "--policy", "fifo,hl"})["runs"];
    EXPECT_GT(runs[0]["total"]["missed"], 0.5);
    EXPECT_LT(number(runs[1]["total"]["missed"]), 0.1);
    EXPECT_THAT(runs[1]["notes"].dump(),
                testing::ContainsRegex("TCP from a to b carried [5-9][.0-9]* ?Mbit"));
}

TEST_F(Lab, EmulatesALinksDelayAndPutsTheSimulatorBesideIt) {
    const Json runs =
        hoplax_json({"lab", in_source("examples/tandem.toml"), "--duration", "2s", "--set",
                     "delay=250ms", "--set", "limit=5000", "--compare"})["runs"];
    ASSERT_EQ(runs[1]["name"], "sim hl");
    EXPECT_EQ(runs[0]["total"]["received"], runs[1]["total"]["received"]);
    EXPECT_NEAR(number(runs[0]["flows"][3]["delay_ms"]["min"]), 4 * 250 + 100, 100);
}

TEST_F(Lab, AFirstRouterThatCountsFromRtpKnowsWhatTheJitterHasCost) {
    const Scratch scratch;
    const std::string scenario = scratch.write("jitter.toml", R"(duration = "6s"
        warmup = "2s"
        link = [{ from = "a", to = "b" }]
        [[flow]]
        from = "a"
        to = "b"
        count = 20
        deadline = "120ms"
        discard_expired = true
        jitter = "70ms"
        source = { model = "video", interval = "100ms", frame_size = 1500 })");
    const auto total_with = [&](const std::string& since) {
        const Json runs =
            hoplax_json({"lab", scenario, "--set", "since=" + since, "--compare"})["runs"];
        EXPECT_NEAR(number(runs[0]["total"]["missed"]), number(runs[1]["total"]["missed"]), 0.2);
        return runs[0]["total"];
    };
    const Json from_arrival = total_with("arrival");
    EXPECT_GT(number(from_arrival["received"]), 0.99 * number(from_arrival["sent"]));
    EXPECT_GT(number(from_arrival["late"]), 0.1 * number(from_arrival["sent"]));
    const Json from_rtp = total_with("rtp");
    EXPECT_LT(number(from_rtp["received"]), 0.98 * number(from_rtp["sent"])) << "they had expired";
}

TEST_F(Lab, RefusesWhatNoRuleCanGive) {
    const Ran ran = hoplax({"lab", "tandem", "--set", "since=rtp", "--set", "discardable=true"});
    EXPECT_THAT(ran.errors, HasSubstr("a [[mark]] rule, which has no `discardable`"));
}

TEST_F(Lab, ATestbedRefusesSinceAndJitterBeforeItLogsIn) {
    const Scratch scratch;
    const std::string no_machines = scratch.write("testbed.toml", "ssh_options = []");
    for (const auto& [key, value] : {std::pair("since", "rtp"), {"jitter", "5ms"}}) {
        const Ran ran = hoplax(
            {"lab", "tandem", "--testbed", no_machines, "--set", fmt::format("{}={}", key, value)});
        EXPECT_NE(ran.status, 0);
        EXPECT_THAT(ran.errors, HasSubstr(fmt::format("`{}`; `sim` and the lab do", key)));
    }
}

TEST_F(Lab, LeavesNothingBehindHoweverItEnds) {
    for (const std::string_view end : {"interrupt", "router dies", "killed"}) {
        const Scratch scratch;
        Process lab({"env", "TMPDIR=" + scratch.path(), built("hoplax"), "lab",
                     in_source("examples/tandem.toml"), "--duration",
                     end == "router dies" ? "5s" : "5min"});
        std::vector<int> routers;
        ASSERT_TRUE(eventually([&] { return (routers = routers_of(lab)).size() == 5; }));
        EXPECT_FALSE(lab.wait(3s));
        for (const int router : routers) {
            EXPECT_LT(resident_bytes(router), 250'000'000);
        }
        kill(end == "router dies" ? routers[2] : lab.pid(), end == "interrupt" ? SIGINT : SIGKILL);
        EXPECT_EQ(lab.wait(60s), end == "killed" ? 128 + SIGKILL : 1) << end;
        EXPECT_TRUE(eventually([&] { return std::ranges::none_of(routers, resident_bytes); }))
            << end;
        EXPECT_TRUE(end == "killed" || std::filesystem::is_empty(scratch.path())) << end;
    }
}

TEST_F(Lab, AKilledOneTakesEvenAStuckRouterWithItAndTheNextClearsUp) {
    const Scratch scratch;
    const std::string scenario = scratch.write("two.toml", R"(link = [{ from = "a", to = "b" }]
        flow = [{ from = "a", to = "b", deadline = "1s", source = { model = "constant" } }])");
    const auto lab_for = [&](const std::string& time) {
        return Words{
            "env", "TMPDIR=" + scratch.path(), built("hoplax"), "lab", scenario, "--duration",
            time};
    };
    const auto files = [&] {
        return std::distance(std::filesystem::directory_iterator(scratch.path()), {});
    };
    Process killed(lab_for("5min"));
    Process living(lab_for("5min"));
    std::vector<int> routers;
    ASSERT_TRUE(eventually(
        [&] { return (routers = routers_of(killed)).size() + routers_of(living).size() == 4; }));
    kill(routers[0], SIGSTOP);
    killed.stop(SIGKILL);
    if (!eventually([&] { return std::ranges::none_of(routers, resident_bytes); }, 10s)) {
        ADD_FAILURE() << "a router is left";
        kill(routers[0], SIGKILL);
    }
    EXPECT_EQ(run(lab_for("100ms")).status, 0);
    EXPECT_EQ(files(), 3) << "the scenario, and the folders of the lab that still runs";
    living.stop();
    EXPECT_EQ(files(), 1);
}

}  // namespace
}  // namespace hoplax::test
