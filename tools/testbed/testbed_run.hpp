#pragma once

#include "tools/report/summary.hpp"
#include "tools/testbed/testbed.hpp"

namespace hoplax {

/// Runs the scenario on real machines, and leaves their routers as their own files say. Each
/// receiver's log goes to a file that starts with `log_stem`, however the run ends.
RunSummary run_on_testbed(const std::string& name, const Scenario& scenario,
                          const TestbedPlan& plan, const std::string& log_stem);

}  // namespace hoplax
