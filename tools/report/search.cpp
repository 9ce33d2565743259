#include "tools/report/search.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "tools/report/students_t.hpp"

namespace hoplax {

std::string Target::text() const {
    return fmt::format("{:.10g}% of {} packets on time", 100 * on_time,
                       by == By::flow ? "each flow's" : "the");
}

double Search::load() const {
    std::vector<double> loads;
    std::ranges::transform(seeds, std::back_inserter(loads), &LoadFound::load);
    return mean_of(loads);
}

bool Search::is_lower_bound() const {
    return std::ranges::count(seeds, LoadFound::most, &LoadFound::load) != 0;
}

std::optional<double> Search::rate_needed() const {
    std::vector<double> rates;
    for (const LoadFound& found : seeds) {
        if (found.load == 0) {
            return std::nullopt;
        }
        rates.push_back(found.offered / found.load);
    }
    return mean_of(rates);
}

const Search& Searches::baseline_of(const Search& search) const {
    return *std::ranges::find(all, search.group, &Search::group);
}

/// It goes by rates and not by loads, since the option's own bytes are a part of the load.
std::optional<Gain> Searches::gain_of(const Search& search) const {
    const Search& baseline = baseline_of(search);
    if (&search == &baseline || std::ranges::count(baseline.seeds, 0, &LoadFound::load) != 0) {
        return std::nullopt;
    }
    std::vector<double> ratios;
    std::ranges::transform(search.seeds, baseline.seeds, std::back_inserter(ratios),
                           [](const LoadFound& own, const LoadFound& other) {
                               return own.load / other.load * other.least_rates / own.least_rates;
                           });
    const double mean = mean_of(ratios);
    if (const auto error = half_width(ratios)) {
        return Gain{mean, std::max(mean - *error, 0.0), mean + *error};
    }
    const double per_load = baseline.seeds.front().least_rates / search.seeds.front().least_rates;
    return Gain{mean, per_load * search.low / baseline.high,
                per_load * search.high / std::max(baseline.low, LoadFound::least)};
}

}  // namespace hoplax
