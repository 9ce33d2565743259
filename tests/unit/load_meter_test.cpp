#include <malloc.h>

#include "tests/support/testing.hpp"
#include "tools/load/collector.hpp"
#include "tools/load/nic_time.hpp"
#include "tools/report/print.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using loadgen::Collector;

constexpr WallTime noon(1'800'000'000s);

using Arrivals = std::vector<std::pair<std::string, Arrival>>;

/// Over a path that delays, drops, swaps and duplicates, to a clock that is `ahead`.
Arrivals arrivals_for(const std::vector<std::string>& flows, std::uint32_t packets, Random& random,
                      Duration ahead, bool with_budgets) {
    Arrivals all;
    for (const std::string& flow : flows) {
        for (std::uint32_t number = 0; number < packets; ++number) {
            const WallTime sent = noon + number * 1ms;
            number += random.below(100) == 0 ? random.below(30) : 0;
            for (std::size_t copies = std::array{0, 2, 3, 1}[std::min<int>(random.below(40), 3)];
                 copies != 0 && number < packets; --copies) {
                const Duration delay =
                    7us + random.exponential(random.below(20) == 0 ? 80ms : 300us);
                const auto left = std::chrono::floor<Budget>(50ms - delay + 7us);
                all.push_back({flow,
                               {number, sent, sent + delay + ahead, sent + 50ms, 100, 1,
                                with_budgets ? std::optional(left) : std::nullopt}});
            }
        }
    }
    std::ranges::sort(all, {}, [](const auto& one) { return one.second.received; });
    return all;
}

/// Percentiles may differ by the stated error, and nothing else may.
void expect_alike(const Json& measured, const Json& exact, double offset_ms) {
    for (const Json flat = exact.flatten(); const auto& [path, value] : flat.items()) {
        const Json& own = measured.at(Json::json_pointer(path));
        if (!value.is_number_float()) {
            EXPECT_TRUE(own == value || (value.is_null() && own.empty())) << path << own << value;
            continue;
        }
        const bool is_percentile = path.find("_ms/p") != std::string::npos;
        const double size =
            std::abs(number(value)) + (path.find("queueing") != std::string::npos ? offset_ms : 0);
        // A row's flows have one least delay here, and each its own there.
        const double slack = path.find("queueing") != std::string::npos ? 0.001 : 1e-9;
        EXPECT_NEAR(number(own), number(value),
                    size * (is_percentile ? DelayHistogram::error : 1e-9) + slack)
            << path;
    }
}

TEST(LoadMeter, AgreesWithTheReportThatKeepsEveryPacket) {
    const std::vector<std::string> flows{"a#1", "a#2", "b", "c#1"};
    Random random(1);
    for (const auto& [ahead, with_budgets] :
         {std::pair<Duration, bool>(0s, false), {-1ms, false}, {5s, true}}) {
        Collector collector({});
        Recorder recorder;
        LogSplitter both;
        both.sinks = {&collector, &recorder};
        for (std::uint32_t id = 0; const std::string& flow : flows) {
            both.fact(flow, flow_fact::Id{++id});
            both.fact(flow, flow_fact::SendsBudgets{});
            both.fact(flow, flow_fact::Due{10'009});
            if (id != 3) {
                both.sent(flow, 10'003);
            }
        }
        for (const auto& [flow, arrival] :
             arrivals_for(flows, 10'000, random, ahead, with_budgets)) {
            both.arrival(flow, arrival);
        }
        const Percentiles chosen{{10'000'000}, {999'900'000}};
        Json measured = runs_json({collector.summarise("", chosen)})["runs"][0];
        Json exact = runs_json({summarise("", recorder, true, chosen)})["runs"][0];
        for (const auto* key : {"lost", "late", "duplicates", "reordered"}) {
            EXPECT_GT(exact["total"][key], ahead == 0s ? 500 : 0) << key;
        }
        expect_alike(measured, exact, ahead == -1ms ? 1 : 0.01);
    }
}

TEST(LoadMeter, GivesTheWarningsAndTheVerdictThatTheReportGives) {
    struct Case {
        std::string warning;
        std::function<void(LogSink&)> tell;
        /// Of a deadline of 50 ms, by the packet's number. The delay is 1 ms.
        std::function<std::optional<Budget>(int)> budget_left = [](int) { return std::nullopt; };
    };
    const auto sends_budgets = [](LogSink& log) { log.fact("a", flow_fact::SendsBudgets{}); };
    for (const Case& one : std::vector<Case>{
             {"--correct-clocks",
              [](LogSink& log) {
                  log.clock("a", {noon, 5ms, 0, 1ms});
              }},
             {"drifts by +2.0 ppm",
              [](LogSink& log) {
                  log.clock("a", {noon, 0ms, 2000, 1ms});
              }},
             {"90 packets that were due", [](LogSink& log) { log.fact("a", flow_fact::Due{100}); }},
             {"3.0 ms behind",
              [](LogSink& log) {
                  log.fact("a", SenderLateness{0ms, 3ms, 4ms});
              }},
             {"dropped 7 packets", [](LogSink& log) { log.overflows(7); }},
             {"cannot be trusted", sends_budgets, [](int) { return 49'500us; }},
             {"charged more than the whole delay", sends_budgets, [](int) { return 10ms; }},
             {"only some packets", sends_budgets,
              [](int number) { return number < 5 ? std::optional<Budget>(49ms) : std::nullopt; }},
             {"a router may have set the budget", [](LogSink&) {},
              [](int number) { return Budget(200ms - number * 20ms); }}}) {
        Collector collector({});
        Recorder recorder;
        LogSplitter both;
        both.sinks = {&collector, &recorder};
        both.fact("a", flow_fact::Id{1});
        one.tell(both);
        for (std::uint32_t number = 0; number < 10; ++number) {
            const WallTime sent = noon + number * 20ms;
            both.arrival("a",
                         {number, sent, sent + 1ms, sent + 50ms, 100, 1, one.budget_left(number)});
        }
        const RunSummary by_load = collector.summarise("", {});
        const RunSummary by_report = summarise("", recorder, true);
        EXPECT_THAT(by_load.notes, Contains(HasSubstr(one.warning)));
        EXPECT_EQ(by_load.notes, by_report.notes);
        EXPECT_EQ(by_load.total.late, by_report.total.late) << one.warning;
    }
}

TEST(LoadMeter, DoesNotJudgeOneFlowByTheBudgetThatARouterGaveAnother) {
    Collector collector({});
    for (std::uint32_t id = 0; const Budget left : {Budget(20ms), Budget(200ms)}) {
        const std::string flow = member_name("voice", id);
        collector.fact(flow, flow_fact::Id{++id});
        collector.arrival(flow, {0, noon, noon + 1ms, noon + 50ms, 100, 1, left});
    }
    const FlowSummary total = collector.summarise("", {}).total;
    EXPECT_EQ(std::tuple(total.received, total.is_judged_by_budgets, total.late),
              std::tuple(2, true, 0));
}

TEST(LoadMeter, SaysSoIfAPacketIsOlderThanTheGapsThatItKeeps) {
    loadgen::Sequence sequence;
    LossRuns settled;
    using enum loadgen::Sequence::Verdict;
    for (const auto& [number, verdict] : {std::pair(1U, in_order),
                                          {4, in_order},
                                          {9, in_order},
                                          {0, too_old},
                                          {1, duplicate},
                                          {2, reordered},
                                          {6, reordered},
                                          {3, too_old},
                                          {6, duplicate},
                                          {~0U, in_order},
                                          {~0U, duplicate}}) {
        EXPECT_EQ(sequence.take(number, 2, settled), verdict) << number;
    }
    sequence.add_gaps(1ULL << 32, settled);
    EXPECT_EQ(settled, (LossRuns{{1, 3}, {2, 1}, {(1ULL << 32) - 11, 1}}));
}

TEST(LoadMeter, TakesNoMoreMemoryAsALossyRunGoesOn) {
    loadgen::Meter meter(true);
    while (meter.flows() < loadgen::Mix::max_flows) {
        meter.add_flow(member_name("a", meter.flows()));
    }
    auto run_until = [&, number = 0U](std::uint32_t end) mutable {
        for (; number < end; number += 2) {
            const WallTime sent = noon + number * 1ms;
            meter.add(number / 2 % 2, {number, sent, sent + number % 1000 * 1ms, sent + 1s});
        }
        const auto heap = mallinfo2();
        return heap.uordblks + heap.hblkhd;  // large blocks are mapped, and counted apart
    };
    const std::size_t early = run_until(100'000);
    EXPECT_LT(run_until(1'000'000), early + 20'000);
    EXPECT_EQ(meter.totals().received, 500'000);
}

TEST(LoadCollector, LogsChosenFlowsAndBesideASenderTakesNoOthers) {
    Recorder log;
    Collector collector({2, &log, [](std::string_view flow) { return flow == "a#2"; }});
    collector.fact("a#1", flow_fact::Id{7});
    collector.fact("a#2", flow_fact::Id{8});
    for (const std::uint32_t id : {7, 8, 9}) {
        if (const auto* flow = collector.find(id, [] { return IpAddress(); })) {
            collector.add(*flow, {0, noon, noon + 1ms, noon + 1s});
        }
    }
    collector.sent("a#2", 5);
    collector.overflows(3);
    ASSERT_EQ(log.flows().size(), 1);
    EXPECT_EQ(std::tuple(log.flows()[0].name, log.flows()[0].delays.size(), log.flows()[0].sent()),
              std::tuple("a#2", 1, 5));
    const RunSummary run = collector.summarise("", {});
    EXPECT_EQ(std::tuple(run.total.received, run.total.lost, run.socket_overflows),
              std::tuple(2, 4, 3));
    EXPECT_THAT(run.notes, AllOf(Contains(HasSubstr("the network lost at least 1")),
                                 Contains(HasSubstr("1 datagrams of another sender"))));
}

TEST(LoadNicTime, FollowsAClockOfAnyRateAndIgnoresASlowReading) {
    loadgen::NicTime time;
    const auto ticks_at = [](Duration since) { return 99 + since.count() * 156 / 1000; };
    time.compare(ticks_at(0s), noon - 1us, noon + 1us);
    EXPECT_FALSE(time.time_of(ticks_at(1ms)));
    time.compare(ticks_at(100ms), noon + 99'999us, noon + 100'001us);
    time.compare(ticks_at(200ms), noon + 200ms, noon + 204ms);
    for (const Duration since : {99ms, 250ms}) {
        EXPECT_LT(std::chrono::abs(time.time_of(ticks_at(since)).value() - noon - since), 10ns);
    }
}

TEST(Meter, ATailThatIsUnknownGetsNoAdviceAboutAnotherCommand) {
    Collector collector({});
    collector.fact("call", flow_fact::Id{1});
    collector.arrival("call", {0, noon, noon + 1ms, noon + 50ms, 100});
    const Notes notes = collector.summarise("load", {}).notes;
    EXPECT_THAT(notes, Contains(HasSubstr("the tail is unknown")));
    EXPECT_THAT(notes, Not(Contains(HasSubstr("--record"))));
}

}  // namespace
}  // namespace hoplax::test
