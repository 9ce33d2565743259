#include <numeric>

#include "os/cores.hpp"
#include "text/progress.hpp"
#include "tools/sim/jobs.hpp"
#include "tools/sim/simulator.hpp"

namespace hoplax {

std::vector<RunSummary> simulate_all(
    const std::vector<std::function<RunSummary(const SimProgress&)>>& runs) {
    constexpr std::size_t most_at_once = 8;  // each holds all of its delays
    std::vector<RunSummary> results(runs.size());
    std::vector<std::atomic<double>> done(runs.size());
    Progress progress("simulating");
    run_jobs(
        runs.size(), std::min(allowed_cores().size(), most_at_once),
        [&](std::size_t run) {
            results[run] = runs[run]([&](double share) { done[run] = share; });
            results[run].record = nullptr;
            done[run] = 1;
        },
        [&] {
            const double sum = std::accumulate(done.begin(), done.end(), 0.0);
            progress.show(fmt::format("{:.0f}%", 100 * sum / static_cast<double>(runs.size())));
        });
    return results;
}

}  // namespace hoplax
