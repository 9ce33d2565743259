#pragma once

#include <memory>
#include <vector>

#include "dataplane/ingress_settings.hpp"
#include "dataplane/tables/rate_policer.hpp"
#include "dataplane/tables/rules/classifier.hpp"

namespace hoplax {

/// The policing and rules for what comes in by one interface. All workers share it, and it is
/// replaced whole.
struct IngressPolicy {
    /// Null if there is no rule. It is shared with the next IngressPolicy that has the same
    /// filters.
    using Filters = std::shared_ptr<const rules::Classifier>;

    /// Those of one family.
    struct Rules {
        Filters to_mark;
        /// For each of those.
        std::vector<MarkAction> marks;
        /// Both families have the same filters.
        Filters to_drop;
    };

    IngressPolicy(const Policing& limits, ByFamily<Rules> all_rules)
        : policing(limits), rules(std::move(all_rules)), policer(limits) {}

    const Policing policing;
    const ByFamily<Rules> rules;
    RatePolicer policer;
};

}  // namespace hoplax
