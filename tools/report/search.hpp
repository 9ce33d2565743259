#pragma once

#include <array>
#include <optional>
#include <vector>

#include "tools/page/point.hpp"
#include "tools/report/run_setup.hpp"

/// The greatest loads that simulated networks carry.
namespace hoplax {

/// What a load must achieve.
struct Target {
    enum class By : std::uint8_t { total, flow };
    static constexpr std::array<std::string_view, 2> by_names{"total", "flow"};

    double allowed() const { return 1 - on_time; }
    /// "99.9% of the packets on time"
    std::string text() const;

    double on_time = 0.99;
    /// With `flow`, the flows of each name must achieve it.
    By by = By::total;
};

/// Of one seed. A load is that of the busiest link.
struct LoadFound {
    static constexpr double least = 0.01;
    static constexpr double most = 10;

    std::uint64_t seed = 0;
    /// Zero if even the least misses too much.
    double load = 0;
    /// What that link is offered, in bits a second on the wire.
    double offered = 0;
    /// The sum of all links' rates at a load of 1.
    double least_rates = 0;
    /// The loads that were run to their end, rising, and the share that each missed.
    std::vector<Point> trials;
};

/// How many times as fast another policy's links must be for the same traffic, with its 95%
/// interval.
struct Gain {
    bool is_tie() const { return low <= 1 && high >= 1; }

    double value;
    double low;
    double high;
};

/// Of one policy, over its seeds.
struct Search {
    /// The mean.
    double load() const;
    /// No load was too much for some seed.
    bool is_lower_bound() const;
    /// What the busiest link needs for the scenario's traffic, in the mean.
    std::optional<double> rate_needed() const;

    std::string name;
    RunSetup setup;
    /// Only searches of one group have the same traffic and deadlines, and can be compared.
    std::string group;
    /// What was chosen for it, in words.
    std::string settings;
    std::vector<LoadFound> seeds;
    /// The ends of the 95% confidence interval of its `load`.
    double low = 0;
    double high = 0;
};

struct Searches {
    /// The first of its group.
    const Search& baseline_of(const Search& search) const;
    /// None for a baseline, or if that carries nothing.
    std::optional<Gain> gain_of(const Search& search) const;

    Target target;
    std::vector<Search> all;
};

}  // namespace hoplax
