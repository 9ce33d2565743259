#pragma once

#include "tools/scenario/scenario.hpp"

/// The keys that say what a flow meets before its first router, and what routers know of that.
namespace hoplax {

/// Reads `jitter`, `since` and `path_delay_scale` into a flow that has its marking.
void read_slack(const Node& table, Scenario::Flow& flow);

/// Whether budgets cross a link whose delay nothing takes off them.
bool has_unpaid_delay(const Scenario& scenario);

}  // namespace hoplax
