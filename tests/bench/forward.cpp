#include <sys/prctl.h>

#include "tests/bench/contest.hpp"
#include "tests/bench/trial.hpp"
#include "tests/support/rule_lists.hpp"

namespace hoplax::bench {
namespace {

using namespace test;

/// One of the loops that the worker is compared with.
Round peer_loop(const std::string& name, std::size_t backlog) {
    return [=] {
        return std::vector{
            mpps_in(run_command(loop_command({.backlog = backlog, .flags = "--peer " + name})))};
    };
}

/// The shipped worker, with packets waiting.
Round held(std::size_t backlog, const Workload& workload = {}, const std::string& policy = "hl") {
    return timed({.plan = {.inputs = {workload}, .out = fmt::format("policy = '{}'", policy)},
                  .backlog = backlog});
}

/// The same, with plain packets that the last of so many rules marks.
Trial marked_trial(std::size_t backlog, std::size_t rules, const std::string& flags = "") {
    return {.plan = {.inputs = {{.marked_share = 0}}, .filters = operators_filters(rules)},
            .backlog = backlog,
            .flags = flags,
            .shares = {{"marked", 1}}};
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

/// The packets that are taken in, while a port of 10 Gbit/s sends all that it can.
Round flooded(std::size_t workers, const std::vector<Workload>& inputs) {
    return timed({.plan = {.workers = workers, .inputs = inputs, .out = "rate = '10Gbit'"},
                  .most_sent = 10 * gigabit_in_mpps});
}

Round marked_by(const std::vector<std::string>& filters) {
    return daemon({.inputs = {{.marked_share = 0}}, .filters = filters}, "marked");
}

/// The packets go by a gateway, or else straight to their host.
LoopedRouter::Plan ipv6_plan(Workload workload, bool has_gateway = true) {
    workload.ipv6_share = 1;
    const std::string neighbour = has_gateway ? "fe80::2" : "2001:200:0:1::2";
    return {.inputs = {workload},
            .commands = fmt::format("route replace 2001:200:0:1::/64 {} dev out1\nneighbour "
                                    "replace {} dev out1 lladdr 02:00:00:00:00:02",
                                    has_gateway ? "via fe80::2" : "", neighbour),
            .has_ipv6 = true};
}

/// From so many VLANs, and perhaps out by one too.
LoopedRouter::Plan vlan_plan(std::uint16_t vlans, bool tags_output, std::size_t frame_size = 64) {
    LoopedRouter::Plan plan{
        .inputs = {{.frame_size = frame_size - (vlans != 0 ? 4 : 0), .vlans = vlans}}};
    for (int id = 1; id <= vlans; ++id) {
        plan.tables += fmt::format("[[port]]\nname = 'from{0}'\nparent = 'in0'\nvlan = {0}\n", id);
    }
    if (tags_output) {
        plan.tables +=
            "[[port]]\nname = 'tagged'\nparent = 'out1'\nvlan = 7\nvlan_priority = 5\naddresses = "
            "['198.18.1.3/29']\n";
        plan.commands = "neighbour replace 198.18.1.2 dev tagged lladdr 02:00:00:00:00:02";
    }
    return plan;
}

/// Nanoseconds for each packet that comes in.
Round multicast_cost(std::uint32_t branches, std::size_t frame_size, bool shares) {
    LoopedRouter::Plan plan{
        .inputs = {{.frame_size = frame_size, .networks = branches, .to_group = true}},
        .out = fmt::format("share_payloads = {}", shares),
        .tables = "[[multicast]]\ngroup = '239.1.1.1'\nfrom = 'in0'\nto = ["};
    for (std::uint32_t out = 1; out <= branches; ++out) {
        plan.tables += fmt::format("'out{}',", out);
    }
    plan.tables += "]\n";
    return
        [=] { return std::vector{1000.0 * branches / LoopedRouter(plan).rate_of("tx_packets")}; };
}

}  // namespace

void forward() {
    contest("One core, 64-byte frames with the option", {"Mpps"},
            {{"l3fwd", l3fwd()},
             {"receive and transmit only", peer_loop("bare", 0)},
             {"hoplaxd, hl, small pages", with_small_pages(daemon())},
             {"hl, 1000 waiting, small pages", with_small_pages(held(1000))},
             {"rte_sched, 1000 waiting", peer_loop("rte_sched", 1000)},
             {"hl, 1000 waiting", held(1000), 4}},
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

void ipv6() {
    LoopedRouter::Plan marking = ipv6_plan({.marked_share = 0});
    marking.tables =
        "[[mark]]\nport = 'in0'\nfilter = 'udp port 9000'\ndeadline = '150ms'\nipv6 = true\n";
    contest("One core, IPv6 with the option in 92-byte frames", {"Mpps"},
            {{"l3fwd", l3fwd({.ipv6_share = 1})},
             {"hoplaxd, by a /64 route as l3fwd", daemon(ipv6_plan({}))},
             {"to a host on the link", daemon(ipv6_plan({}, false))},
             {"with budgets", daemon(ipv6_plan({.budget_share = 1}))},
             {"plain packets, marked by a rule", daemon(marking, "marked")}},
            7);
}

void vlans() {
    contest("One core, 64-byte frames with the option", {"Mpps"},
            {{"untagged", daemon()},
             {"tagged on the way in", daemon(vlan_plan(1, false))},
             {"on the way out", daemon(vlan_plan(0, true))},
             {"on both", daemon(vlan_plan(1, true))},
             {"on both, with the same IP packet in 68 bytes", daemon(vlan_plan(1, true, 68))},
             {"on both, from 8 VLANs at random", daemon(vlan_plan(8, true))}},
            7);
}

void multicast() {
    std::vector<Contender> all;
    for (const auto& [size, shares] : {std::pair(64, false), {1400, false}, {1400, true}}) {
        const std::size_t peer = all.size();
        for (const std::uint32_t branches : {1, 2, 8}) {
            all.push_back(
                {fmt::format("{} bytes{}, to {}", size, shares ? ", shared" : "", branches),
                 multicast_cost(branches, size, shares), peer});
        }
    }
    contest("One core, multicast to so many ports", {"ns for each packet"}, all);
}

void stream_lookups() {
    const LoopedRouter::Plan plain{.inputs = {{.marked_share = 0}}};
    std::vector<Contender> all;
    for (const std::size_t waiting : {0, 1000}) {
        const std::size_t peer = all.size();
        const auto add = [&](std::string_view name, Trial trial) {
            trial.backlog = waiting;
            trial.flags += " --streams 10000";
            trial.shares["unadmitted"] = 0;
            all.push_back({fmt::format("{}, {} waiting", name, waiting), timed(trial), peer});
        };
        add("no streams, the senders' options", {});
        add("streams_only",
            {.plan = {.out = "streams_only = true\nreservable = '50%'"}, .flags = "--role later"});
        add("first router",
            {.plan = plain, .flags = "--role first", .shares = {{"stream_marked", 1}}});
        add("no streams, marked by a rule", marked_trial(waiting, 1));
        add("no streams, no options", {.plan = plain});
    }
    contest("One core, 64-byte frames of 10,000 flows", {"Mpps"}, all, 15);
}

void configurations() {
    std::vector<std::string> all_but_last = operators_filters(256);
    all_but_last.pop_back();
    contest(
        "One core, 64-byte frames", {"Mpps"},
        {{"l3fwd", l3fwd()},
         {"marked packets", daemon()},
         {"the last of 8 rules marks", marked_by(operators_filters(8))},
         {"the last of 256", marked_by(operators_filters(256))},
         {"256, a million flows", timed(marked_trial(0, 256, "--flows"))},
         {"256 on two fields each", marked_by(two_field_filters(256))},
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
            {fmt::format("fifo, {} waiting", waiting), held(waiting, {}, "fifo"), peer});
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
             {"marked by a [[mark]] rule", timed(marked_trial(1000, 1))},
             {"IMIX", held(1000, {.frame_size = 0})},
             {"1500 bytes", held(1000, {.frame_size = 1500})},
             {"a million routes", held(1000, {.routes = {.ipv4 = 1'000'000}})},
             {"twofold overload, packets in", timed({.backlog = 1000, .is_overloaded = true})}},
            3);
}

void scheduler() {
    fmt::print("\nThe scheduler alone\n\n{}", run_command({built("tests/scheduler-bench")}));
}

void cores() {
    const std::vector<Workload> two_inputs{{}, {.device = 1}};
    contest("hoplaxd on two cores", {"Mpps"},
            {{"one worker", daemon()},
             {"two workers, two port pairs", daemon({2, {{}, {.network = 2, .device = 1}}})},
             {"two workers, one port out", daemon({2, two_inputs})},
             {"the same, shaped to 100 Gbit/s",
              daemon({.workers = 2, .inputs = two_inputs, .out = "rate = '100Gbit'"})},
             {"one worker flooding 10 Gbit/s", flooded(1, {{}}), 4},
             {"two workers flooding it", flooded(2, two_inputs), 4}},
            7);
}

}  // namespace hoplax::bench
