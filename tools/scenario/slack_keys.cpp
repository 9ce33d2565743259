#include "tools/scenario/slack_keys.hpp"

namespace hoplax {

void read_slack(const Node& table, Scenario::Flow& flow) {
    using namespace std::chrono_literals;
    table.read("jitter", flow.jitter, 0s, 10s);
    table.read("path_delay_scale", flow.path_delay_scale, 0, 10);
    const Node* since = table.find("since");
    if (since == nullptr || since->is_none()) {
        return;
    }
    flow.since = since->as_choice<Since>(since_names);
    if (!flow.marking.with_option && table.find("hops") == nullptr) {
        flow.marking.hops = Hops(1);
    }
}

bool has_unpaid_delay(const Scenario& scenario) {
    const auto pays_nothing = [](const Scenario::Flow& flow) {
        return flow.marking.with_option && flow.marking.path_delay == Duration();
    };
    const auto charges_nothing = [](const Scenario::Link& link) {
        return link.delay > Duration() && link.queue.link_delay == Duration();
    };
    return scenario.uses_budgets() && std::ranges::any_of(scenario.flows, pays_nothing) &&
           std::ranges::any_of(scenario.links, charges_nothing);
}

}  // namespace hoplax
