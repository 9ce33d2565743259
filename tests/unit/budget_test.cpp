#include "dataplane/instant.hpp"
#include "tests/support/testing.hpp"
#include "tools/report/log.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

TEST(BudgetOption, HasTheBytesOfItsFormatAndTheFirstOfTwoHolds) {
    const Option budget{Option::discard_expired, Hops(3), {}, Budget(-2)};
    const Option deadline{0, Hops(1), ShortNtp(7)};
    EXPECT_EQ(bytes_of(budget), (Bytes{0x9e, 8, 1, 3, 0xff, 0xff, 0xff, 0xfe}));
    const Bytes both = Bytes{1} + bytes_of(budget) + bytes_of(deadline);
    EXPECT_EQ(find_option(both), budget);
    EXPECT_EQ(find_option(both, Timing::deadline), deadline);
    EXPECT_TRUE(scan_options(both).has_second);
    EXPECT_TRUE(scan_options(Bytes{0x9e, 4, 0, 0}).wrong_length);
}

TEST(BudgetArithmetic, KeepsABudgetThatHasNotWaitedAndSaturates) {
    Random random(15);
    for (int trial = 0; trial < 100'000; ++trial) {
        const Instant now{static_cast<sched::Ticks>(random.below(1ULL << 60)), 0};
        const Budget budget(static_cast<std::int32_t>(random.below(1ULL << 32)) >>
                            random.below(32));
        ASSERT_EQ(router_budget_scale.left_until(now.after(budget), now.ticks), budget);
    }
    EXPECT_EQ(router_budget_scale.left_until(router_tick_rate.ticks(9h), 0), Budget::max());
    EXPECT_EQ(router_budget_scale.left_until(0, router_tick_rate.ticks(9h)), Budget::min());
}

TEST(BudgetArithmetic, RoundingDoesNotAddUpOverAHundredRoutersEvenIfEachStayIsTheSame) {
    Random random(16);
    for (const Duration stay : {400ns, 600ns, 1'234'500ns}) {
        double errors = 0;
        for (int packet = 0; packet < 1000; ++packet) {
            Budget budget = 1s;
            for (int hop = 0; hop < 100; ++hop) {
                const Instant arrival{static_cast<sched::Ticks>(random.below(1ULL << 56)), 0};
                budget = router_budget_scale.left_until(
                    arrival.after(budget), arrival.ticks + router_tick_rate.ticks(stay));
            }
            const Duration error = 1s - budget - 100 * stay;
            EXPECT_LT(std::chrono::abs(error), 25us);
            errors += in_seconds(error);
        }
        EXPECT_NEAR(errors / 1000, 0, 1e-6) << stay.count();
    }
}

Json budget_runs(const std::string& flags) {
    return hoplax_json(words("sim " + flags))["runs"];
}

TEST(SimulatedBudgets, AreChargedTheWaitsOfAHundredHops) {
    std::string text =
        "duration = '2s'\nlink_defaults = { rate = '9.1Mbit' }\n"
        "flow_defaults = { deadline = '1s', timing = 'budget', source = { model = 'poisson', "
        "interval = '1ms', size_spread = 99 } }\n"
        "[[flow]]\nname = 'long'\nfrom = 'n0'\nto = 'n100'\n";
    for (int hop = 0; hop < 100; ++hop) {
        const std::string ends = fmt::format("from = 'n{}'\nto = 'n{}'\n", hop, hop + 1);
        text += fmt::format("[[link]]\n{0}[[flow]]\nname = 'cross'\n{0}", ends);
    }
    const Scratch scratch;
    const Json flow = budget_runs(scratch.write("long.toml", text) +
                                  " --set clock_offset_spread=5s")[0]["flows"][0];
    EXPECT_GT(flow["queueing_ms"]["mean"], 1);
    EXPECT_NEAR(number(flow["in_routers_ms"]["mean"]), number(flow["queueing_ms"]["mean"]), 0.001);
    EXPECT_NEAR(number(flow["in_routers_ms"]["max"]), number(flow["queueing_ms"]["max"]), 0.02);
}

TEST(SimulatedBudgets, MissAsFewWithWrongClocksAsDeadlinesWithRightOnes) {
    // To discard as early as by deadlines, routers must charge the links' time too.
    for (const std::string keys : {"", "--set discard=expired --set link_delay=1us "}) {
        const std::string tandem = "tandem --duration 10min --set deadline=30ms " + keys;
        const double right = number(budget_runs(tandem)[0]["total"]["missed"]);
        const Json wrong = budget_runs(tandem +
                                       "--timing budget,deadline --set clock_offset_spread=5s "
                                       "--set clock_drift_spread=100ppm");
        EXPECT_GT(right, 0);
        EXPECT_LE(number(wrong[0]["total"]["missed"]), 1.1 * right) << keys;
        EXPECT_GT(wrong[1]["total"]["missed"], 5 * right) << keys;
    }
}

TEST(SimulatedBudgets, LetTwoDomainsWithDifferentClocksMeet) {
    const auto missed = [](const std::string& flags) {
        return number(budget_runs(
            "tandem --duration 1min --set discard=expired --set node.r3.clock_offset=2s "
            "--set node.r4.clock_offset=2s " +
            flags)[0]["total"]["missed"]);
    };
    EXPECT_GT(missed(""), 0.2);
    EXPECT_LT(missed("--set link.r2-r3.timing=budget --set link.r3-r4.timing=deadline"), 0.005);
}

/// Three packets with 50 ms, of which routers took 10, 20 and 60 and the links 5.
struct LoggedBudgets : testing::Test {
    Json run_with(Duration receiver_ahead, bool sender_set_them = true) {
        const std::string path = scratch.file("budgets.log");
        {
            LogWriter log(path);
            const WallTime sent(1'800'000'000s);
            log.arrival("plain", {0, sent, sent + 1ms, sent + 50ms});
            std::uint64_t number = 0;
            for (const Budget spent : {10ms, 20ms, slowest}) {
                log.arrival("a call", {number++, sent, sent + spent + 5ms + receiver_ahead,
                                       sent + 50ms, 172, 0, budget - spent});
            }
            log.clock("a call", {sent, receiver_ahead, 0, 1ms});
            if (sender_set_them) {
                log.fact("a call", flow_fact::SendsBudgets{});
            }
        }
        const Json run = hoplax_json({"report", path})["runs"][0];
        notes = run["notes"].dump();
        return run["flows"][run["flows"][0]["flow"] == "a call" ? 0 : 1];
    }

    /// What the packets started with.
    Budget budget = 50ms;
    std::chrono::milliseconds slowest = 60ms;
    Scratch scratch;
    std::string notes;
};

TEST_F(LoggedBudgets, StandInForClocksThatCannotBeTrustedAndSaySo) {
    const Json trusted = run_with(0s);
    EXPECT_EQ(trusted["judged_by"], "clocks");
    EXPECT_EQ(trusted["in_routers_ms"]["mean"], 30);
    EXPECT_EQ(trusted["queueing_ms"]["mean"], 20);
    for (const Duration ahead : {5s, -5s}) {
        const Json flow = run_with(ahead);
        EXPECT_EQ(flow["judged_by"], "budgets");
        EXPECT_EQ(flow["late"], 1);
        EXPECT_EQ(flow["queueing_ms"]["mean"], 30);
        EXPECT_THAT(notes, HasSubstr("come from the budgets"));
    }
}

TEST_F(LoggedBudgets, ThatARouterGaveCountFromTheirLeast) {
    EXPECT_EQ(run_with(0s, false)["in_routers_ms"]["mean"], 20);
    EXPECT_THAT(notes, HasSubstr("a router may have set the budget"));

    budget = 2s;
    slowest = 61ms;
    EXPECT_EQ(run_with(5s, false)["late"], 1) << "by the flow's deadline, not the router's";
}

TEST_F(LoggedBudgets, ThatWereChargedMoreThanTheDelayGetANote) {
    run_with(5s);
    EXPECT_THAT(notes, testing::Not(HasSubstr("more than the whole delay")));
    budget = 20ms;
    run_with(5s);
    EXPECT_THAT(notes, HasSubstr("more than the whole delay"));
}

TEST_F(LoggedBudgets, AddNoColumnToALogWithoutThem) {
    LogWriter(scratch.file("old.log")).arrival("v", {});
    LogWriter(scratch.file("empty.log")).flush();
    const std::string start =
        "# hoplax-log 1\nflow,seq,sent_ns,received_ns,deadline_ns,size,hops_left\n";
    EXPECT_EQ(read_file(scratch.file("old.log")), start + "v,0,0,0,0,0,\n");
    EXPECT_EQ(read_file(scratch.file("empty.log")), start);
    EXPECT_EQ(
        hoplax_json(
            {"report", scratch.write("killed.log",
                                     "# hoplax-log 1\n# due v 9\n")})["runs"][0]["total"]["lost"],
        9);
}

}  // namespace
}  // namespace hoplax::test
