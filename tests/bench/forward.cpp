#include <sys/prctl.h>

#include <filesystem>

#include "os/cores.hpp"
#include "os/error.hpp"
#include "tests/bench/contest.hpp"
#include "tests/bench/looped_router.hpp"
#include "tests/support/rule_lists.hpp"

namespace hoplax::bench {
namespace {

using namespace test;

/// A program that prints its own rate.
Round rate_of(const std::string& command) {
    return [command]() -> std::vector<double> {
        const std::string output = run_command(words(command));
        return {std::stod(output.substr(output.rfind("Mpps ") + 5))};
    };
}

Round l3fwd() {
    const std::string program = built("tests/l3fwd");
    if (!std::filesystem::exists(program)) {
        run_command({in_source("tests/bench/build-l3fwd.sh"), program});
    }
    return rate_of(
        fmt::format("{0} -l {1} --no-huge --no-pci --no-shconf --no-telemetry -m 768 --vdev {2} "
                    "--vdev net_null0,no-rx=1 "
                    "-- -p 3 --parse-ptype --config (0,0,{1}),(1,0,{1})",
                    program, allowed_cores().back(), looped({})));
}

Round loop(const std::string& flags, const Workload& workload = {}) {
    return rate_of(fmt::format("{} {} {}", built("tests/hoplax-loop"), looped(workload), flags));
}

/// The shipped worker, with packets waiting.
Round held(std::size_t backlog, const Workload& workload = {},
           const std::string& flags = "--policy hl") {
    return loop(fmt::format("--backlog {} {}", backlog, flags), workload);
}

Round with_small_pages(const Round& round) {
    return [round] {
        prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
        auto result = round();
        prctl(PR_SET_THP_DISABLE, 0, 0, 0, 0);
        return result;
    };
}

/// The packets that a real hoplaxd sends, or those that another of its counters counts.
Round daemon(const LoopedRouter::Plan& plan = {}, const std::string& counter = "tx_packets") {
    return [=] { return std::vector{LoopedRouter(plan).rate_of(counter)}; };
}

/// The packets that are taken in, while the ports send all that their rates allow.
Round flooded(const LoopedRouter::Plan& plan, double most_sent) {
    return [=] {
        LoopedRouter net(plan);
        if (const double sent = net.rate_of("tx_packets");
            sent > 1.05 * most_sent || sent < most_sent / 4) {
            throw Failure("the ports sent {} Mpps, and their rates allow {}", sent, most_sent);
        }
        return std::vector{net.rate_of("rx_packets")};
    };
}

Round marked_by(const std::vector<std::string>& filters) {
    return daemon({.inputs = {{.marked_share = 0}}, .filters = filters}, "marked");
}

}  // namespace

void forward() {
    contest("One core, 64-byte frames with the option", {"Mpps"},
            {{"l3fwd", l3fwd()},
             {"receive and transmit only", loop("--peer bare")},
             {"hoplaxd, hl", daemon()},
             {"hoplaxd, hl, small pages", with_small_pages(daemon())},
             {"hl, 1000 waiting", held(1000)},
             {"hl, 1000 waiting, small pages", with_small_pages(held(1000))},
             {"rte_sched, 1000 waiting", loop("--peer rte_sched --backlog 1000")},
             {"hl, 1000 waiting", held(1000), 6}},
            7);
}

void budgets() {
    contest("One core, 64-byte frames", {"Mpps"},
            {{"deadlines", daemon()},
             {"budgets", daemon({.inputs = {{.budget_share = 1}}})},
             {"half of each", daemon({.inputs = {{.budget_share = 0.5}}})},
             {"budgets, with a link_delay",
              daemon({.inputs = {{.budget_share = 1}}, .out = "link_delay = '1ms'"})},
             {"deadlines, converted to budgets", daemon({.out = "timing = 'budget'"})},
             {"deadlines, 1000 waiting", held(1000)},
             {"budgets, 1000 waiting", held(1000, {.budget_share = 1}), 5},
             {"half of each, 1000 waiting", held(1000, {.budget_share = 0.5}), 5}},
            7);
}

void configurations() {
    constexpr double gigabit = 1000.0 / 8 / 88;  // in Mpps
    std::vector<std::string> all_but_last = operators_filters(256);
    all_but_last.pop_back();
    contest(
        "One core, 64-byte frames", {"Mpps"},
        {{"l3fwd", l3fwd()},
         {"marked packets", daemon()},
         {"the last of 8 rules marks", marked_by(operators_filters(8))},
         {"the last of 54", marked_by(operators_filters(54))},
         {"the last of 256", marked_by(operators_filters(256))},
         {"256, a million flows", loop("--rules 256 --flows", {.marked_share = 0})},
         {"256 on two fields each", marked_by(two_field_filters(256))},
         {"flooding four ports of 1 Gbit/s",
          flooded({.inputs = {{.marked_share = 0.5, .networks = 4}}, .out = "rate = '1Gbit'"},
                  4 * gigabit)},
         {"255 drop rules, of which none matches", daemon({.drop_filters = all_but_last})},
         {"policed, all within", daemon({.in = "police_rate = '100Gbit'\nmin_laxity = '1ms'"}), 1},
         {"policed, nearly all above", daemon({.in = "police_rate = '100Mbit'"}), 1},
         {"trust = false", daemon({.in = "trust = false"}, "policed_untrusted"), 1}},
        7);
}

void backlog() {
    std::vector<Contender> depths;
    for (const std::size_t waiting : {0, 100, 1000, 10'000, 100'000}) {
        const std::size_t peer = depths.size();
        depths.push_back(
            {fmt::format("fifo, {} waiting", waiting), held(waiting, {}, "--policy fifo"), peer});
        depths.push_back({fmt::format("hl, {} waiting", waiting), held(waiting), peer});
    }
    depths.push_back({"hl, 100000 waiting, random deadlines",
                      held(100'000, {.random_budgets = true}), depths.size() - 2});
    contest("By backlog", {"Mpps"}, depths);
    contest("hl with 1000 waiting, by traffic", {"Mpps"},
            {{"8 hop counts, 3 budgets", held(1000)},
             {"1 hop count", held(1000, {.hop_counts = 1})},
             {"32 hop counts", held(1000, {.hop_counts = 32})},
             {"sorted deadlines", held(1000, {.budgets = 1})},
             {"random deadlines", held(1000, {.random_budgets = true})},
             {"half marked", held(1000, {.marked_share = 0.5})},
             {"none marked", held(1000, {.marked_share = 0})},
             {"marked by a [[mark]] rule", held(1000, {.marked_share = 0}, "--rules 1")},
             {"IMIX", held(1000, {.frame_size = 0})},
             {"1500 bytes", held(1000, {.frame_size = 1500})},
             {"a million routes", held(1000, {.scattered = true}, "--routes 1000000")},
             {"twofold overload, packets in", held(1000, {}, "--overload")}},
            3);
}

void scheduler() {
    fmt::print("\nThe scheduler alone\n\n{}", run_command({built("tests/scheduler-bench")}));
}

void cores() {
    const std::vector<Workload> two_inputs{{}, {.device = 1}};
    constexpr double ten_gigabit = 10'000.0 / 8 / 88;
    contest(
        "hoplaxd on two cores", {"Mpps"},
        {{"one worker", daemon()},
         {"two workers, two port pairs", daemon({2, {{}, {.network = 2, .device = 1}}})},
         {"two workers, one port out", daemon({2, two_inputs})},
         {"the same, shaped to 100 Gbit/s",
          daemon({.workers = 2, .inputs = two_inputs, .out = "rate = '100Gbit'"})},
         {"one worker flooding 10 Gbit/s", flooded({.out = "rate = '10Gbit'"}, ten_gigabit), 4},
         {"two workers flooding it",
          flooded({.workers = 2, .inputs = two_inputs, .out = "rate = '10Gbit'"}, ten_gigabit), 4}},
        7);
}

}  // namespace hoplax::bench
