#pragma once

#include "tools/load/totals.hpp"

namespace hoplax::loadgen {

/// The highest load at which enough packets meet their deadlines.
struct Capacity {
    struct Step {
        std::size_t flows = 0;
        Throughput offered;
        double missed = 0;
        bool kept_up = true;
        bool passed = false;
        /// A short run may be far from the mean that is `offered`. The simulator does not tell.
        std::optional<double> sent_bits_per_second;
    };

    /// No higher load was seen to miss too much, as none was tried, or could be sent.
    bool is_lower_bound() const;

    std::string name;
    double on_time = 0;
    bool was_interrupted = false;
    /// In the order in which they were tried.
    std::vector<Step> steps;
    std::optional<Step> best;
    /// The best step's, or else the last one's.
    Trial shown;
};

struct SearchPlan {
    /// The share of packets that must be neither lost nor late.
    double on_time = 0.99;
    /// It slows the flows down, where it would otherwise add some or take some away.
    bool varies_speed = false;
};

using RunTrial = std::function<Trial(const Mix&)>;

/// By bisection. It starts with the `mix`, and goes
/// down to a thousandth of that, or up to the limit on flows. An interrupt ends it with what is
/// known.
Capacity search(std::string name, Mix mix, const SearchPlan& plan, const RunTrial& run);

}  // namespace hoplax::loadgen
