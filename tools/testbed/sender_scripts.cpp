#include "tools/testbed/sender_scripts.hpp"

#include <set>

#include "control/config/keys.hpp"
#include "text/key_flags.hpp"
#include "tools/scenario/elsewhere.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

Process::Words marking_flags(const Scenario::Flow& flow) {
    OptionSettings option = flow.marking.settings();
    if (!option.with_option) {
        option.path_delay = Duration();  // there is no budget for it to come off
    }
    Process::Words flags = flags_for(sender_keys().with(trim_key()), option);
    if (flow.dscp != 0) {
        flags.push_back(fmt::format("--dscp={}", flow.dscp));
    }
    return flags;
}

}  // namespace

ScriptsByNode send_scripts(const Scenario& scenario, const TestbedPlan& plan, WallTime start) {
    ScriptsByNode scripts;
    for (const Scenario::Member& member : scenario.members()) {
        const Scenario::Flow& flow = *member.flow;
        if (plan.host_at(scenario, flow.source()).uses_load()) {
            continue;
        }
        const Source source = flow.traffic.start(member.instance);
        std::string trace = "time_ns,size\n";
        std::optional<Duration> first;
        for (auto packet = source(); packet->time < scenario.duration; packet = source()) {
            first = first.value_or(packet->time);
            trace += fmt::format("{},{}\n", packet->time.count(), packet->size);
        }
        if (!first) {
            continue;
        }
        Process::Words arguments{
            "send",
            plan.host_at(scenario, flow.paths.front().back()).receiver.text(),
            "--trace",
            "-",
            "--max-gap",
            "24h",
            "--spin",
            "0",
            "--name=" + member.name,
            "--warmup",
            duration_text(std::max<Duration>(scenario.warmup - *first, 0s)),
            "--start-at",
            fmt::format("{:.6f}", in_seconds((start + *first).time_since_epoch()))};
        std::ranges::copy(marking_flags(flow), std::back_inserter(arguments));
        scripts.try_emplace(flow.source(), plan.host_at(scenario, flow.source()))
            .first->second.add(arguments, trace);
    }
    return scripts;
}

ScriptsByNode load_scripts(const Scenario& scenario, const TestbedPlan& plan, WallTime start) {
    std::map<std::size_t, std::set<std::size_t>> ends;
    for (const Scenario::Flow& flow : scenario.flows) {
        if (plan.host_at(scenario, flow.source()).uses_load()) {
            ends[flow.source()].insert(flow.paths.front().back());
        }
    }
    ScriptsByNode scripts;
    for (const auto& [node, its_ends] : ends) {
        Process::Words arguments{
            "load", "--from=" + scenario.nodes[node],
            fmt::format("--start-at={:.6f}", in_seconds(start.time_since_epoch()))};
        for (const std::size_t end : its_ends) {
            arguments.push_back(fmt::format("--to={}={}", scenario.nodes[end],
                                            plan.host_at(scenario, end).receiver.text()));
        }
        std::ranges::copy(plan.host_at(scenario, node).load_options, std::back_inserter(arguments));
        arguments.insert(arguments.end(), {"--scenario", "scenario.toml"});
        scripts.try_emplace(node, plan.host_at(scenario, node))
            .first->second.add_with_files(arguments, files_for_elsewhere(scenario));
    }
    return scripts;
}

}  // namespace hoplax
