#pragma once

#include <functional>

#include "tools/report/summary.hpp"
#include "tools/scenario/scenario.hpp"
#include "tools/scenario/symmetric.hpp"
#include "tools/sim/batch_means.hpp"

/// Discrete-event simulation, on the router's own scheduler and shaper. A scenario always gives
/// the same result.
namespace hoplax {

/// Told now and then what share of the run is done.
using SimProgress = std::function<void(double)>;

/// At all receivers, with the warm-up.
double expected_packets(const Scenario& scenario);

/// These throw InputError if a run's repeats would be too long to hold.
void check_size(const Scenario& scenario, std::size_t repeats = 1);
void check_size(double packets, std::size_t repeats);

RunSummary simulate(const std::string& name, const Scenario& scenario,
                    const SimProgress& progress = {});
RunSummary simulate(const std::string& name, const SymmetricScenario& scenario,
                    const SimProgress& progress = {});

/// All that a search needs of a run.
struct Misses {
    MissedShare total;
    std::vector<MissedShare> by_name;
};

/// Quicker than `simulate`, and in little memory. None if it gave up, which it does once more than
/// `most` packets have missed.
std::optional<Misses> count_misses(const Scenario& scenario, double most);

/// Runs simulations on all cores, with a line of progress, and gives their results in order.
std::vector<RunSummary> simulate_all(
    const std::vector<std::function<RunSummary(const SimProgress&)>>& runs);

}  // namespace hoplax
