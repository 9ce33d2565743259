#include <fmt/ranges.h>

#include <numeric>

#include "tests/support/testing.hpp"
#include "tools/page/plot.hpp"
#include "tools/report/print.hpp"
#include "tools/report/select.hpp"
#include "tools/report/students_t.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

const std::string log_header =
    "# hoplax-log 1\nflow,seq,sent_ns,received_ns,deadline_ns,size,hops_left\n";

struct Reports : testing::Test {
    /// Packets are sent 20 ms apart, and have 50 ms.
    static std::string row(std::uint64_t sequence, Duration delay, std::string_view flow = "v") {
        const std::int64_t sent =
            1'800'000'000'000'000'000 + static_cast<std::int64_t>(sequence) * 20'000'000;
        return fmt::format("{},{},{},{},{},172,0\n", flow, sequence, sent, sent + delay.count(),
                           sent + 50'000'000);
    }

    Json run_of(const std::string& text, bool correct_clocks = false) {
        Recorder recorder;
        record_log(scratch.write("a.log", text), correct_clocks, recorder, notes);
        return runs_json({summarise("a", recorder, false)})["runs"][0];
    }

    Scratch scratch;
    Notes notes;
};

TEST_F(Reports, CountSwapsDuplicatesAndLostEndsExactly) {
    const Json flow = run_of(log_header + row(1, 10ms) + row(3, 10ms) + row(2, 60ms) +
                             row(2, 61ms) + row(6, 50ms) + "# sent v 10\n")["flows"][0];
    const Json expected{{"sent", 10},       {"received", 4},        {"lost", 6},
                        {"late", 1},        {"duplicates", 1},      {"reordered", 1},
                        {"missed", 0.7},    {"loss_run_mean", 2.0}, {"conditional_loss", 0.5},
                        {"jitter_ms", 20.0}};
    for (const auto& [key, value] : expected.items()) {
        EXPECT_EQ(flow[key], value) << key;
    }
    EXPECT_EQ(flow["loss_runs"].dump(),
              R"([{"length":1,"count":1},{"length":2,"count":1},{"length":3,"count":1}])");
    EXPECT_EQ(flow["queueing_ms"]["max"], 50);
    EXPECT_TRUE(flow["delay_with_loss_ms"]["p50"].is_null());
    EXPECT_EQ(flow["few_samples"].size(), 4);
}

TEST_F(Reports, DoNotDependOnTheOrderOfTheRows) {
    Random random(5);
    std::vector<std::pair<Duration, std::string>> rows;
    for (std::int64_t number = 0; number < 600; ++number) {
        const Duration delay = random.exponential(15ms);
        if (number % 50 != 7) {
            rows.emplace_back(number / 2 * 20ms + delay,
                              row(number / 2, delay, number % 2 == 0 ? "z" : "a b"));
        }
    }
    std::ranges::sort(rows);
    Words lines = split_list(log_header, '\n');
    std::ranges::transform(rows, std::back_inserter(lines),
                           [](const auto& one) { return one.second; });
    lines.insert(lines.end(), {"# clock z 5 9 0 1", "# final-clock z 1 2 0 3", "# overflows 1",
                               "# overflows 2", "# sent z 301", "# due a b 400"});
    const auto figures = [&] { return run_of(fmt::format("{}\n", fmt::join(lines, "\n"))); };
    const Json in_order = figures();
    ASSERT_GT(in_order["total"]["reordered"], 0);
    ASSERT_EQ(in_order["total"]["sent"], 701);
    std::ranges::reverse(lines);
    EXPECT_EQ(figures(), in_order);
    std::ranges::shuffle(lines, std::minstd_rand(1));  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    EXPECT_EQ(figures(), in_order);
}

TEST_F(Reports, SayWhereTheTailIsUnknownAndCountWhatWasDueAsLost) {
    const Json unheard = run_of(log_header + row(0, 1ms));
    EXPECT_EQ(unheard["total"]["tail_unknown"], true);
    EXPECT_THAT(unheard["notes"].dump(), HasSubstr("may be far worse"));
    EXPECT_THAT(hoplax({"report", scratch.file("a.log")}).output, HasSubstr("0%?"));

    const std::string log = log_header + "# id v 7\n# due v 4\n" + row(0, 1ms);
    EXPECT_EQ(run_of(log)["total"]["missed"], 0.75);
    const std::string record = scratch.write(
        "record", log_header +
                      "# side call sender\n# id call 7\n# sent call 2\n# lateness call 0 2000000 "
                      "3000000\n# id dead 8\n# sent dead 3\n");
    const Json settled =
        hoplax_json({"report", scratch.file("a.log"), "--sender", record})["runs"][0];
    EXPECT_EQ(settled["total"]["missed"], 0.8);
    EXPECT_EQ(settled["total"]["tail_unknown"], false);
    EXPECT_EQ(settled["total"]["sender_lateness_ms"]["p99"], 2);
    EXPECT_THAT(settled["notes"].dump(), HasSubstr("behind its schedule"));
    EXPECT_EQ(
        hoplax({"report", scratch.write("b.log", log_header + row(0, 1ms)), "--sender", record})
            .status,
        2)
        << "the record is of another run";
}

TEST_F(Reports, AFlowNamedTotalIsToldFromTheTotal) {
    const std::string log = scratch.write("a.log", log_header + row(0, 1ms, "total") + row(0, 1ms));
    EXPECT_THAT(hoplax({"report", log, "--csv"}).output,
                AllOf(HasSubstr("a,total (a flow),1,"), HasSubstr("a,total,2,")));
    EXPECT_THAT(hoplax({"report", log}).output, HasSubstr("total (a flow)"));
}

TEST_F(Reports, ThePageOpensWithTheAnswerAndHasNoEmptyPlot) {
    std::string slow = log_header;
    std::string quick = log_header;
    for (std::uint64_t i = 0; i < 100; ++i) {
        slow += row(i, i % 2 == 0 ? 60ms : 45ms);
        quick += row(i, i % 2 == 0 ? 1ms : 2ms);
    }
    const std::string hl = scratch.write("hl.log", slow);
    const std::string fifo = scratch.write("fifo.log", quick);
    EXPECT_THAT(hoplax({"report", hl, fifo, "--html", "-"}).output,
                AllOf(HasSubstr("So hl lost here, with 50.0%"), HasSubstr(">deadline<"),
                      Not(HasSubstr("Loss runs, by length"))));
    const Plot sweep{.log_y = true,
                     .keeps_zero = true,
                     .marks = Plot::Marks::markers,
                     .series = {{"", {{7, 0}, {8, 0.01}}}}};
    EXPECT_THAT(sweep.svg(), AllOf(HasSubstr(" 242.0m"), HasSubstr(">0</text>"))) << "on the axis";
}

void expect_percentiles(const Json& found, std::vector<double> values, std::size_t among) {
    std::ranges::sort(values);
    for (const auto& [name, fraction] : std::map<std::string, long double>{
             {"p50", 0.5L}, {"p90", 0.9L}, {"p99", 0.99L}, {"p99.9", 0.999L}}) {
        const auto rank = static_cast<std::size_t>(std::ceil(fraction * among - 1e-9L));
        EXPECT_EQ(found[name], rank <= values.size() ? Json(values[rank - 1] / 1e6) : Json())
            << name;
    }
    if (found.contains("mean")) {
        EXPECT_NEAR(number(found["mean"]),
                    std::reduce(values.begin(), values.end()) / values.size() / 1e6, 1e-9);
        EXPECT_EQ(found["min"], values.front() / 1e6);
        EXPECT_EQ(found["max"], values.back() / 1e6);
    }
}

TEST(StudentsT, IsThatOfTheTables) {
    for (const auto& [degrees, t] : std::map<std::size_t, double>{{1, 12.706204736175},
                                                                  {2, 4.302652729749},
                                                                  {3, 3.182446305284},
                                                                  {10, 2.228138851986},
                                                                  {99, 1.984216951586}}) {
        EXPECT_NEAR(students_t_95(degrees), t, 1e-11) << degrees;
    }
}

TEST(Selection, PutsEachRankWhereASortWould) {
    Random random(4);
    for (int trial = 0; trial < 200; ++trial) {
        const std::uint64_t distinct = std::uint64_t{1} << random.below(20);
        std::vector<std::int64_t> samples(1 + random.below(2000));
        std::ranges::generate(
            samples, [&] { return static_cast<std::int64_t>(random.below(distinct)) - 9; });
        std::vector<std::int64_t> sorted = samples;
        std::ranges::sort(sorted);
        std::vector<std::uint64_t> ranks;
        for (std::uint64_t rank = 1; rank <= samples.size(); rank += 1 + random.below(300)) {
            ranks.push_back(rank);
        }
        select_ranks(samples, ranks);
        for (const std::uint64_t rank : ranks) {
            ASSERT_EQ(samples[rank - 1], sorted[rank - 1]) << "trial " << trial;
        }
        std::ranges::sort(samples);
        ASSERT_EQ(samples, sorted);
    }
}

TEST_F(Reports, PercentilesEqualThoseOfAPlainSort) {
    for (std::uint64_t seed = 0; seed < 40; ++seed) {
        SCOPED_TRACE(seed);
        Random random(seed);
        std::string text = log_header;
        std::vector<double> delays;
        std::vector<double> waits;
        const std::size_t sent = seed % 4 == 0 ? 1000 : 2 + random.below(3000);
        for (const std::string flow : {"v", "w"}) {
            std::vector<std::uint64_t> order(sent);
            std::iota(order.begin(), order.end(), 0);
            std::erase_if(order,
                          [&](std::uint64_t n) { return n != 1 && random.below(200) < seed % 8; });
            std::vector<double> own;
            for (std::size_t i = 0; i < order.size(); ++i) {
                std::swap(order[i], order[std::min(i + random.below(3), order.size() - 1)]);
                const Duration delay =
                    seed % 3 == 0 ? Duration(random.below(5) * 1ms) : random.exponential(20ms);
                text += row(order[i], delay, flow) +
                        (random.below(20) == 0 ? row(order[i], 1h, flow) : "");
                own.push_back(static_cast<double>(delay.count()));
            }
            const double least = std::ranges::min(own);
            std::ranges::copy(own, std::back_inserter(delays));
            std::ranges::transform(own, std::back_inserter(waits),
                                   [&](double delay) { return delay - least; });
            text += fmt::format("# sent {} {}\n", flow, sent);
        }
        const Json total = run_of(text)["total"];
        EXPECT_EQ(total["lost"], 2 * sent - delays.size());
        expect_percentiles(total["delay_ms"], delays, delays.size());
        expect_percentiles(total["queueing_ms"], waits, waits.size());
        expect_percentiles(total["delay_with_loss_ms"], delays, 2 * sent);
    }
}

TEST_F(Reports, NegativeDelaysAreFlaggedAndCorrectedOnRequest) {
    const std::string text = log_header + row(0, -90ms) + row(1, -85ms) +
                             "# clock v 1800000000000000000 -100000000 0 2000000\n";
    const Json run = run_of(text);
    EXPECT_EQ(run["total"]["delay_ms"]["min"], -90);
    EXPECT_EQ(run["total"]["queueing_ms"]["max"], 5);
    EXPECT_EQ(run["total"]["clock"]["bound_ms"], 2);
    EXPECT_THAT(run["notes"].dump(),
                AllOf(HasSubstr("2 delays are negative"), HasSubstr("--correct-clocks")));
    EXPECT_EQ(run_of(text, true)["total"]["delay_ms"]["min"], 10);
}

TEST_F(Reports, APlayoutBufferFollowsTheDelayAndLosesASpike) {
    std::string text = log_header;
    for (std::uint64_t i = 0; i < 1000; ++i) {
        text += row(i, i == 777 ? 200ms : (i % 2 == 0 ? 9ms : 11ms));
    }
    const Json playout = run_of(text)["total"]["playout"];
    EXPECT_EQ(playout["loss"], 0.001);
    EXPECT_NEAR(number(playout["delay_ms"]), 16, 1) << "10 + 4 deviations, after two seconds at 29";
}

TEST_F(Reports, ALogReadsTheSameHoweverItWasSaved) {
    const std::string clean = log_header + row(0, 1ms) + row(2, 3ms) + "# sent v 4\n";
    std::string spreadsheet = "\xef\xbb\xbf";
    for (const std::string& line : split_list(clean, '\n')) {
        spreadsheet += line + (line.starts_with('#') ? ",,,,,,\r\n" : "\r\n");
    }
    std::ranges::replace(spreadsheet, ',', ';');
    EXPECT_EQ(run_of(spreadsheet), run_of(clean));
    EXPECT_THAT(error_of([&] { run_of(log_header + "v,0,1.8E+18,1.8E+18,1.8E+18,172,0\n"); }),
                HasSubstr("a.log:3: sent_ns is \"1.8E+18\", which a spreadsheet"));
    EXPECT_THAT(error_of([&] { run_of("# hoplax-log 2\n"); }), HasSubstr("newer hoplax"));
    EXPECT_THAT(error_of([&] { run_of("0.02,172\n"); }), HasSubstr("not a log"));
}

TEST_F(Reports, ALogThatIsCutOffOpens) {
    EXPECT_EQ(run_of(log_header + row(0, 1ms) + row(1, 1ms).substr(0, 30))["total"]["received"], 1);
    EXPECT_THAT(notes, ElementsAre(HasSubstr("cut off")));
}

TEST_F(Reports, GiveThePercentilesThatAreAskedForBesideTheUsualKeys) {
    std::string text = log_header;
    for (int i = 0; i < 10'000; ++i) {
        text += row(i, 1us * (i + 1));
    }
    const std::string log = scratch.write("ramp.log", text);
    const Json delay = hoplax_json(
        {"report", log, "--percentiles", "p25, 99.99%,100"})["runs"][0]["total"]["delay_ms"];
    EXPECT_EQ(delay["p25"], 2.5);
    EXPECT_EQ(delay["p99.99"], 9.999);
    EXPECT_EQ(delay["p100"], 10);
    EXPECT_EQ(delay["p99"], 9.9);
    EXPECT_THAT(hoplax({"report", log, "--percentiles", "50,99.99"}).output,
                AllOf(HasSubstr("p99.99"), HasSubstr("10.00*"), Not(HasSubstr("p99.9 "))));
    EXPECT_THAT(hoplax({"report", log, "--percentiles", "101"}).errors,
                HasSubstr("not a percentile"));
}

TEST_F(Reports, ANameWithSpaceAtItsEndsStaysOneFlow) {
    const WallTime sent(1'800'000'000s);
    {
        LogWriter log(scratch.file("b.log"));
        log.arrival(" a ", {0, sent, sent, sent});
        log.sent(" a ", 1);
    }
    EXPECT_EQ(run_of(read_file(scratch.file("b.log")))["flows"].size(), 1);
}

TEST_F(Reports, NamesStayText) {
    const Words names{"# sent x 1", "'@q", "<script>", "=1+1", "a,=b \"c\" 100%2c"};
    LogWriter writer(scratch.file("names.log"));
    for (const std::string& name : names) {
        writer.arrival(name, {});
        writer.sent(name, 2);
    }
    writer.flush();
    const Json run =
        hoplax_json({"report", scratch.file("names.log"), "--html", scratch.file("r.html"), "--csv",
                     scratch.file("r.csv")})["runs"][0];
    ASSERT_EQ(run["flows"].size(), names.size());
    for (std::size_t i = 0; i < names.size(); ++i) {
        EXPECT_EQ(run["flows"][i]["flow"], names[i]);
        EXPECT_EQ(run["flows"][i]["sent"], 2);
    }
    EXPECT_THAT(read_file(scratch.file("r.html")),
                AllOf(HasSubstr("&lt;script&gt;"), Not(HasSubstr("<script"))));
    EXPECT_THAT(read_file(scratch.file("r.csv")), HasSubstr("names,'=1+1,2,1,"));
}

TEST_F(Reports, SeveralLogsStandSideBySide) {
    const std::string first = scratch.write("fifo.log", log_header + row(0, 9ms));
    const Ran ran =
        hoplax({"report", "--csv", first, scratch.write("hl.log", log_header + row(0, 2ms))});
    EXPECT_THAT(ran.output, AllOf(testing::StartsWith("run,flow,sent,"), HasSubstr("\nfifo,v,1,"),
                                  HasSubstr("\nhl,v,1,")));
    EXPECT_EQ(read_file(first), log_header + row(0, 9ms));
}

TEST(ClockEstimator, KeepsTheTruthWithinItsBound) {
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
        Random random(seed);
        const WallTime start(1'800'000'000s);
        const ClockOffset truth{
            start, from_seconds(random.normal()), seed % 2 == 0 ? 0 : 50'000, {}};
        ClockEstimator estimator;
        WallTime now = start;
        for (int probe = 0; probe < 600; ++probe) {
            now = start + probe * 500ms;
            const WallTime there =
                now + 1ms + random.exponential(2ms);  // the return path is quicker
            estimator.add({now, there + truth.offset_at(there), there + truth.offset_at(there),
                           there + 200us + random.exponential(1ms)});
        }
        const ClockOffset found = estimator.estimate().value();
        for (const WallTime time : {start, now}) {
            EXPECT_LE(std::chrono::abs(found.offset_at(time) - truth.offset_at(time)), found.bound)
                << seed;
        }
        EXPECT_LT(found.bound, 3ms);
        EXPECT_NEAR(found.drift, truth.drift, 5000);
    }
}

}  // namespace
}  // namespace hoplax::test
