#pragma once

#include "tools/report/summary.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// Builds the scenario's network, runs its traffic through it in real time, and takes it down.
/// The arrivals also go to the file `log`, unless that is empty.
RunSummary run_in_lab(const std::string& name, const Scenario& scenario, const std::string& log);

}  // namespace hoplax
