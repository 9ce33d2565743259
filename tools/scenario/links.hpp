#pragma once

#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// The scenario's links have only their ends so far, and each has its table here, with the
/// defaults. This reads their other keys, and adds each opposite that is not given.
void complete_links(Scenario& scenario, const std::vector<Node>& tables);

}  // namespace hoplax
