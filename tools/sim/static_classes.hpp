#pragma once

#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// What an engineer could set up in place of deadlines: plain packets in strict classes of DSCP.
/// It is a rule for making the classes, so it suits any seed's flows.
struct StaticClasses {
    static constexpr std::size_t most = 8;

    /// Makes the scenario's packets plain, and gives each flow its class.
    void apply(Scenario& scenario) const;

    std::string text() const;

    friend auto operator<=>(const StaticClasses&, const StaticClasses&) = default;

    /// The flows of these names go ahead of the rest, the highest number first.
    std::map<std::string, int> ahead;
    /// The rest have so many classes by their slack, as far as `most` allows.
    std::size_t by_slack = 1;
    bool divides_by_hops = false;
    /// The share of their traffic that has all but the last of those classes, in equal parts.
    double urgent_share = 0.5;
    /// A router drops what has waited so many times the least slack in its class.
    std::optional<double> wait_limit = 1;
};

}  // namespace hoplax
