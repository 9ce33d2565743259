#pragma once

#include <functional>

#include "tools/report/summary.hpp"
#include "tools/scenario/scenario.hpp"
#include "tools/scenario/symmetric.hpp"

/// Discrete-event simulation, on the router's own scheduler and shaper. A scenario always gives
/// the same result.
namespace hoplax {

/// Told now and then what share of the run is done.
using SimProgress = std::function<void(double)>;

/// These throw InputError if a run's repeats would be too long to hold.
void check_size(const Scenario& scenario, std::size_t repeats = 1);
void check_size(double packets, std::size_t repeats);

RunSummary simulate(const std::string& name, const Scenario& scenario,
                    const SimProgress& progress = {});
RunSummary simulate(const std::string& name, const SymmetricScenario& scenario,
                    const SimProgress& progress = {});

/// Runs simulations on all cores, with a line of progress, and gives their results in order.
std::vector<RunSummary> simulate_all(
    const std::vector<std::function<RunSummary(const SimProgress&)>>& runs);

}  // namespace hoplax
