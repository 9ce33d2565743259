#include "tests/support/testing.hpp"
#include "tools/report/print_links.hpp"

namespace hoplax::test {
namespace {

RunSummary run_missing(const std::string& policy, double missed, std::optional<double> error = {}) {
    return {.name = policy,
            .total = {.sent = 100'000, .missed = missed, .missed_error = error},
            .setup = {.policy = policy}};
}

RunSummary at_load(const std::string& load, RunSummary run) {
    run.setup = {.policy = run.name, .swept_key = "load", .swept_value = load, .series = run.name};
    run.name += " load=" + load;
    return run;
}

RunSummary as_prediction(RunSummary run) {
    run.name = "sim " + run.name;
    run.setup = run.setup.predicted();
    return run;
}

TEST(Headline, NamesTheWinnerAndAllOthers) {
    EXPECT_EQ(
        verdict({run_missing("fifo", 0.04), run_missing("dscp", 0.01), run_missing("hl", 0.001)}),
        "hl missed the fewest deadlines: 0.100% of the packets were lost or late, against 1.00% "
        "under dscp and 4.00% under fifo.");
}

TEST(Headline, CallsATieATie) {
    EXPECT_THAT(verdict({run_missing("hl", 0.012, 0.002), run_missing("dscp", 0.01, 0.001),
                         run_missing("fifo", 0.05, 0.01)}),
                AllOf(HasSubstr("dscp and hl tie"), HasSubstr("intervals overlap"),
                      HasSubstr("5.00% under fifo"), Not(HasSubstr("hl lost"))));
    EXPECT_THAT(verdict({run_missing("hl", 0), run_missing("fifo", 0.0001)}),
                AllOf(HasSubstr("hl and fifo tie"), HasSubstr("too few packets")));
    EXPECT_THAT(verdict({run_missing("hl", 0), run_missing("fifo", 0.0003)}),
                HasSubstr("hl missed the fewest"));
    EXPECT_EQ(verdict({run_missing("hl", 0), run_missing("fifo", 0)}),
              "No packet was lost or late in any run.");
}

TEST(Headline, NeverSetsOneLoadAgainstAnother) {
    const Runs hl{at_load("0.5", run_missing("hl", 0)), at_load("0.7", run_missing("hl", 0.01)),
                  at_load("0.9", run_missing("hl", 0.2))};
    EXPECT_EQ(verdict(hl),
              "Under hl, the packets that were lost or late range from 0% with load at 0.5, to "
              "20.0% at 0.9.");
    Runs both = hl;
    both.insert(both.end(),
                {at_load("0.5", run_missing("fifo", 0)), at_load("0.7", run_missing("fifo", 0.05)),
                 at_load("0.9", run_missing("fifo", 0.3))});
    EXPECT_EQ(verdict(both),
              "With load at 0.5, no packet was lost or late. With load at 0.7 and 0.9, hl missed "
              "the fewest deadlines (at 0.9, 20.0% under hl and 30.0% under fifo).");
}

TEST(Headline, SaysIfAStallMayHaveDecidedIt) {
    Runs runs{run_missing("hl", 0.02), run_missing("dscp", 0.01)};
    runs[0].total.deadline = runs[1].total.deadline = 100;
    runs[0].total.sender_lateness = SenderLateness{.max = 80ms};
    runs[1].total.sender_lateness = SenderLateness{.max = 5ms};
    EXPECT_THAT(verdict(runs),
                AllOf(HasSubstr("So hl lost here"), HasSubstr("stalled under hl, ")));
}

TEST(Headline, APredictionIsNoRival) {
    Runs runs{run_missing("hl", 0.02), as_prediction(run_missing("hl", 0.01))};
    EXPECT_EQ(verdict(runs),
              "2.00% of the packets were lost or late. The simulator predicts 1.00%.");
    runs.insert(runs.end(), {run_missing("fifo", 0.05), as_prediction(run_missing("fifo", 0.09))});
    EXPECT_THAT(verdict(runs), AllOf(HasSubstr("hl missed the fewest"), Not(HasSubstr("sim"))));
    EXPECT_THAT(runs_csv(runs), AllOf(HasSubstr(",policy,prediction\n"), HasSubstr(",hl,true\n")));
}

TEST(RunSetups, AreInTheJsonAndFollowTheReleasedColumnsOfTheCsv) {
    const std::string command = "sim tandem --duration 1s --policy fifo,hl ";
    const Words varied = words(command + "--timing deadline,budget --sweep load=0.5,0.9");
    const Json last = hoplax_json(varied)["runs"].back();
    EXPECT_EQ(last["name"], "hl budget load=0.9");
    EXPECT_EQ(last["policy"], "hl");
    EXPECT_EQ(last["timing"], "budget");
    EXPECT_EQ(last["swept"], (Json{{"key", "load"}, {"value", 0.9}}));
    Words as_csv = varied;
    as_csv.emplace_back("--csv");
    EXPECT_THAT(hoplax(as_csv).output, AllOf(testing::StartsWith("run,flow,sent,"),
                                             HasSubstr(",voice_mos_estimate,policy,timing,load\n"),
                                             testing::EndsWith(",hl,budget,0.9\n")));
    EXPECT_THAT(hoplax(words(command + "--sweep deadline=9ms --csv")).output,
                testing::EndsWith(",hl,9ms\n"));
}

TEST(RunSetups, HaveThePolicyOrTimingThatADottedKeySweeps) {
    const auto first_of = [](const std::string& sweep) {
        return hoplax_json(words("sim demo --duration 1s --sweep " + sweep))["runs"][0];
    };
    for (const std::string key : {"link_defaults", "link.r1-r2"}) {
        const Json run = first_of(key + ".policy=fifo,hl");
        EXPECT_EQ(run["policy"], "fifo") << key;
        EXPECT_EQ(run["swept"], Json()) << key;
    }
    EXPECT_EQ(first_of("flow_defaults.timing=budget,deadline")["timing"], "budget");
    EXPECT_EQ(first_of("link_defaults.timing=budget,keep")["swept"]["value"], "budget");
}

/// 1 Mbit/s is offered, and the second link has half of that.
constexpr std::string_view narrow_middle = R"(duration = "5s"
    title = "<b>Narrow</b>"
    about = "One <i>flow</i>.\n\n  a -> d"
    link = [{ from = "a", to = "<b>", rate = "2Mbit" }, { from = "<b>", to = "c", rate = "500kbit" },
            { from = "c", to = "d" }]
    link_defaults = { overhead = 0, limit = 20 }
    [[flow]]
    from = "a"
    to = "d"
    deadline = "1s"
    ip_size = 125
    source = { model = "constant", interval = "1ms" })";

TEST(LinkReports, NameTheBottleneckInEachForm) {
    const Scratch scratch;
    const std::string file = scratch.write("narrow.toml", narrow_middle);
    const Json run = hoplax_json({"sim", file, "--html", scratch.file("page")})["runs"][0];
    ASSERT_EQ(run["links"].size(), 6);
    const auto link = std::ranges::find(run["links"], Json(true),
                                        [](const Json& one) { return one["bottleneck"]; });
    ASSERT_NE(link, run["links"].end());
    EXPECT_EQ((*link)["from"], "<b>");
    EXPECT_NEAR(number((*link)["load"]), 2, 1e-9);
    EXPECT_EQ((*link)["dropped"], run["total"]["lost"]);
    EXPECT_NEAR(number((*link)["mean_wait_ms"]), 40, 2) << "20 packets of 2 ms";
    EXPECT_THAT(hoplax({"sim", file}).output,
                AllOf(HasSubstr("link from <b> to c, which is offered 200%"),
                      HasSubstr("One <i>flow</i>.\n\n  a -> d\n"), Not(HasSubstr("2.00 Mbit/s"))));
    EXPECT_THAT(hoplax({"sim", file, "--links"}).output, HasSubstr("2.00 Mbit/s"));
    EXPECT_THAT(read_file(scratch.file("page")),
                AllOf(HasSubstr("<h1>&lt;b&gt;Narrow"), HasSubstr("<pre>  a -&gt; d</pre>"),
                      HasSubstr("download=\"map.svg\""), HasSubstr("<h2>Links"),
                      Not(HasSubstr("<b>")), Not(HasSubstr("<i>"))));
}

TEST(LinkReports, RepeatsAddTheCountsAndAverageLoadsThatDiffer) {
    const auto links_with = [](const std::string& flags) {
        return hoplax_json(
            words("sim backbone --duration 300ms --warmup 0s " + flags))["runs"][0]["links"];
    };
    const Json one = links_with("--seed 1");
    const Json other = links_with("--seed 2");
    const Json pooled = links_with("--repeat 2");
    ASSERT_NE(one, other);
    for (std::size_t i = 0; i < pooled.size(); ++i) {
        const auto sum = [&](const char* key) {
            return number(one[i][key]) + number(other[i][key]);
        };
        EXPECT_EQ(number(pooled[i]["sent"]), sum("sent"));
        EXPECT_NEAR(number(pooled[i]["load"]), sum("load") / 2, 1e-12);
        EXPECT_NEAR(number(pooled[i]["rate_bits_per_second"]), sum("rate_bits_per_second") / 2, 1);
        EXPECT_EQ(pooled[i]["highest_load"], std::max(one[i]["load"], other[i]["load"]));
        EXPECT_EQ(pooled[i]["max_wait_ms"],
                  std::max(one[i]["max_wait_ms"], other[i]["max_wait_ms"]));
    }
}

TEST(LinkReports, HaveNoFigureThatNobodyCounted) {
    RunSummary run = run_missing("hl", 0);
    run.links = {{.from = "a",
                  .to = "b",
                  .rate = Rate{1000},
                  .load = 0.5,
                  .sent = 7,
                  .counted_by = LinkFigures::Counter::routers}};
    EXPECT_THAT(links_table({run}).headings, ElementsAre("<from", "<to", "rate", "delay", "load",
                                                         "sent", "dropped", "wait\nmean"));
    EXPECT_TRUE(runs_json({run})["runs"][0]["links"][0]["made_late"].is_null());
}

TEST(TheDemo, InTheSimulatorHlMissesUnderHalfOfWhatTheOthersDoWithEachSeed) {
    const Json runs =
        hoplax_json(words("sim demo --policy fifo,dscp,hl --sweep seed=1,2,3"))["runs"];
    for (std::size_t seed = 0; seed < 3; ++seed) {
        const auto missed = [&](std::size_t policy) {
            return number(runs[3 * policy + seed]["total"]["missed"]);
        };
        EXPECT_GT(missed(0), 0.03);
        EXPECT_GT(missed(1), 0.01);
        EXPECT_LT(missed(2), missed(1) / 2);
    }
    const std::string shown = hoplax(words("sim demo --policy fifo,dscp,hl --brief")).output;
    EXPECT_THAT(shown, AllOf(HasSubstr("r1 ------ r2"), HasSubstr("hl sends first"),
                             HasSubstr("hl missed the fewest"), Not(HasSubstr("p99"))));
    for (const std::string& line : split_list(shown, '\n')) {
        EXPECT_LE(line.size(), 80) << line;
    }
}

}  // namespace
}  // namespace hoplax::test
