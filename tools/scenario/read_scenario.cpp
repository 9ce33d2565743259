#include "tools/scenario/flows.hpp"
#include "tools/scenario/keys.hpp"
#include "tools/scenario/network.hpp"
#include "tools/scenario/rates.hpp"
#include "tools/scenario/slack_keys.hpp"

namespace hoplax {

Scenario read_scenario(const Node& file, const std::string& folder, Notes& notes,
                       LoadedTraces* traces, std::size_t most_flows) {
    using namespace std::chrono_literals;
    file.allow(scenario_keys::top);
    Draft draft(folder, notes);
    Scenario& scenario = draft.scenario;
    scenario.file = std::make_shared<Node>(file);
    file.read("duration", scenario.duration, 1ms, 24h * 30);
    file.read("warmup", scenario.warmup, 0s, 24h * 30);
    if (scenario.warmup >= scenario.duration) {
        file.at("warmup").fail("it is part of the duration ({}), so it must be shorter",
                               duration_text(scenario.duration));
    }
    file.read("seed", scenario.seed, 0, std::numeric_limits<std::int64_t>::max());

    read_network(file, draft);
    LoadedTraces own;
    TrafficReader traffic(folder, notes, traces != nullptr ? *traces : own);
    read_traffic(file, draft, traffic, most_flows);
    if (has_unpaid_delay(scenario)) {
        notes.emplace_back(
            "a link has a delay, and with no path_delay or link_delay budgets do not pay for it");
    }
    settle_rates(file, draft);
    return std::move(scenario);
}

}  // namespace hoplax
