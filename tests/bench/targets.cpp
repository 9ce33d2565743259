#include "tests/bench/targets.hpp"

#include <fmt/format.h>

#include "dataplane/ingress_settings.hpp"
#include "tests/bench/circuit_load.hpp"
#include "tests/support/rule_lists.hpp"

namespace hoplax::bench {
namespace {

/// Plain packets, of which the last of 54 rules with these `keys` matches all.
LoopedRouter::Plan plan_with_rules(std::string_view keys) {
    return {.inputs = {{.marked_share = 0}},
            .tables = mark_rules("in0", test::operators_filters(54), keys)};
}

/// So many calls, of which one rule with these `keys` matches all.
Trial trial_of_calls(std::uint32_t calls, Since since, const std::string& keys = "") {
    const bool is_timed = since == Since::rtp;
    return {
        .plan = {.inputs = {{.marked_share = 0, .sockets = calls}},
                 .tables = mark_rules("in0", {"udp"}, keys + (is_timed ? "\nsince = 'rtp'" : ""))},
        .flags = fmt::format("--calls {}", calls),
        .shares = {{"classified", 1}, {"rtp_timed", is_timed ? 1 : 0}}};
}

LoopedRouter::Plan plan_of_edge() {
    constexpr std::uint16_t vlans = 8;
    LoopedRouter::Plan plan{.inputs = {{.marked_share = 0,
                                        .frame_size = 60,
                                        .routes = {80'000, 20'000},
                                        .ipv6_share = 0.2,
                                        .varies_sources = true,
                                        .vlans = vlans}},
                            .has_ipv6 = true};
    for (int id = 1; id <= vlans; ++id) {
        const std::string name = fmt::format("from{}", id);
        plan.tables += fmt::format(
            "[[port]]\nname = '{}'\nparent = 'in0'\nvlan = {}\npolice_rate = '100Gbit'\n"
            "min_laxity = '1ms'\n",
            name, id);
        plan.tables += mark_rules(name, test::operators_filters(54), "ipv6 = true");
        plan.tables += drop_rules(name, test::blocking_filters(50));
    }
    return plan;
}

std::vector<Target> targets_without_circuits() {
    return {
        {"option", "packets with the option, no backlog", {}},
        {"rules",
         "marked by the last of 54 rules",
         {.plan = plan_with_rules(""), .shares = {{"marked", 1}}}},
        {"no-option",
         "the same with option = false",
         {.plan = plan_with_rules("option = false"), .shares = {{"classified", 1}, {"marked", 0}}}},
        {"waiting", "1000 waiting", {.backlog = 1000, .shares = {{"stale", 0}}}},
        {"flood",
         "flooding four shaped ports",
         {.plan = {.inputs = {{.marked_share = 0.5, .networks = 4}}, .out = "rate = '1Gbit'"},
          .most_sent = 4 * gigabit_in_mpps}},
        {"edge",
         "a real edge",
         {.plan = plan_of_edge(),
          .backlog = 1000,
          .shares = {{"marked", 1}, {"unmarked_rate", 0}, {"policed_laxity", 0}}}},
    };
}

}  // namespace

std::vector<Target> all_targets() {
    std::vector<Target> all = targets_without_circuits();
    for (const auto& [name, path_delay] :
         {std::pair("path-fixed", "20ms"), {"path-auto", "auto"}}) {
        all.push_back({name,
                       fmt::format("54 rules with a path_delay of {}", path_delay),
                       {.plan = plan_with_rules(
                            fmt::format("timing = 'budget'\npath_delay = '{}'", path_delay)),
                        .shares = {{"marked", 1}}}});
    }
    all.push_back({"circuits", "1000 circuits with a backlog", CircuitLoad().simulated_trial()});
    all.push_back({"full-port", "the same behind a full port", CircuitLoad().pushed_back_trial()});
    all.push_back({"idle-circuits", "20,000 circuits with none", {idle_circuits_plan(20'000)}});
    all.push_back({"rtp", "10,000 calls, timed by RTP", trial_of_calls(10'000, Since::rtp)});
    return all;
}

void targets() {
    std::vector<Contender> all{{"l3fwd", l3fwd()}};
    for (const Target& target : targets_without_circuits()) {
        all.push_back({target.title, timed(target.trial)});
    }
    contest("One core, 64-byte frames", {"Mpps"}, all, 7);
}

void rtp_rate() {
    const auto timed_with = [](Since since, const std::string& keys) -> Round {
        return [trial = trial_of_calls(10'000, since, keys)] {
            const Reading reading = reading_in(run_command(loop_command(trial)));
            trial.check(reading);
            return std::vector{rate_of(reading, "rx_packets")};
        };
    };
    std::vector<Contender> all;
    for (const std::string keys : {"option = true", "option = false"}) {
        const std::size_t plain = all.size();
        all.push_back({keys, timed_with(Since::arrival, keys), plain});
        all.push_back({keys + ", since = \"rtp\"", timed_with(Since::rtp, keys), plain});
    }
    contest("One core, one rule, 10,000 calls in 64-byte frames", {"Mpps"}, all, 11);
}

}  // namespace hoplax::bench
