#pragma once

#include <atomic>

#include "text/progress.hpp"
#include "tools/report/search.hpp"
#include "tools/sim/simulator.hpp"

namespace hoplax {

/// Runs scenarios at many loads, on all cores. What it finds does not depend on their number.
class LoadSearch {
public:
    struct Trial {
        const Scenario* scenario;
        double load;
    };

    /// The scenarios of one policy, which differ in their seed.
    using Seeds = std::vector<Scenario>;

    explicit LoadSearch(Target target);

    const Target& target() const { return target_; }

    /// The greatest load of each that meets the target, with its interval. They have no names yet.
    std::vector<Search> find(const std::vector<std::span<const Scenario>>& policies);

    /// None for a trial that was given up, as it missed many times what the target allows.
    std::vector<std::optional<Misses>> run(std::span<const Trial> trials);

    /// The share that the target is about, with so many times its error added.
    double missed(const Misses& misses, double errors = 0) const;

private:
    Target target_;
    std::size_t cores_;
    Progress progress_{"searching"};
    std::atomic<std::size_t> runs_ = 0;
};

}  // namespace hoplax
