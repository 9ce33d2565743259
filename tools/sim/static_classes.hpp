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

    /// The scenario's own code points are the classes, and the next four fields are not used.
    bool keeps_own = false;
    /// The flows of these names go ahead of the rest, the highest number first.
    std::map<std::string, int> ahead;
    /// The rest have so many classes by their slack, as far as `most` allows.
    std::size_t by_slack = 1;
    bool divides_by_hops = false;
    /// The share of their traffic that has all but the last of those classes, in equal parts.
    double urgent_share = 0.5;
    /// A router drops what has waited so many times its class's median slack: in the class that
    /// has the code point 0, and in the others.
    std::optional<double> wait_limit = 0.8;
    std::optional<double> urgent_wait_limit;
};

}  // namespace hoplax
