#include <atomic>
#include <future>

#include "os/cores.hpp"
#include "text/progress.hpp"
#include "tools/sim/simulator.hpp"

namespace hoplax {

std::vector<RunSummary> simulate_all(
    const std::vector<std::function<RunSummary(const SimProgress&)>>& runs) {
    constexpr std::size_t most_at_once = 8;  // each holds all of its delays
    std::vector<RunSummary> results(runs.size());
    std::vector<std::atomic<double>> done(runs.size());
    std::atomic<std::size_t> next = 0;
    const auto work = [&] {
        for (std::size_t run = 0; (run = next++) < runs.size(); done[run] = 1) {
            results[run] = runs[run]([&](double share) { done[run] = share; });
            results[run].record = nullptr;
        }
    };
    std::vector<std::future<void>> workers(
        std::min({allowed_cores().size(), runs.size(), most_at_once}));
    std::ranges::generate(workers, [&] { return std::async(std::launch::async, work); });
    Progress progress("simulating");
    for (std::future<void>& worker : workers) {
        while (worker.wait_for(std::chrono::milliseconds(250)) != std::future_status::ready) {
            double sum = 0;
            for (const std::atomic<double>& share : done) {
                sum += share;
            }
            progress.show(fmt::format("{:.0f}%", 100 * sum / static_cast<double>(runs.size())));
        }
        worker.get();
    }
    return results;
}

}  // namespace hoplax
