#pragma once

#include <map>

#include "text/units.hpp"
#include "tools/report/batches.hpp"

namespace hoplax {

/// What became of the calls of one name. docs/reports.md defines each figure.
struct CallCounts {
    struct Sums {
        double offered = 0;
        double refused = 0;
        /// That the admitted ones lasted, and would have at their full rate.
        double seconds = 0;
        double seconds_done = 0;
        /// Of those that ended within the run.
        double ended = 0;
        double seconds_of_ended = 0;
    };

    struct Estimate {
        std::optional<double> value;
        /// Half the width of its 95% confidence interval.
        std::optional<double> error;
    };

    /// Takes in a repeat's.
    void add(const CallCounts& other);

    std::uint64_t offered() const;
    std::uint64_t refused() const;
    Estimate blocking() const { return estimate(&Sums::refused, &Sums::offered); }
    Estimate share_of_rate() const { return estimate(&Sums::seconds_done, &Sums::seconds); }
    Estimate mean_seconds() const { return estimate(&Sums::seconds_of_ended, &Sums::ended); }
    Estimate estimate(double Sums::*part, double Sums::*whole) const;

    std::string name;
    /// By the calls' arrival.
    Batches<Sums> batches{};
    std::map<std::string, std::uint64_t> refused_by;
    /// From a call's arrival, where real routers answer.
    std::optional<Duration> slowest_answer;
};

}  // namespace hoplax
