#pragma once

#include <memory>
#include <vector>

#include "dataplane/edge_settings.hpp"
#include "dataplane/tables/rate_policer.hpp"
#include "dataplane/tables/rules/classifier.hpp"

namespace hoplax {

/// The policing and rules for what comes in by one interface. All workers share it, and it is
/// replaced whole.
struct Edge {
    Edge(const Policing& limits, std::shared_ptr<const rules::Classifier> filters,
         std::vector<MarkAction> actions)
        : policing(limits),
          classifier(std::move(filters)),
          marks(std::move(actions)),
          policer(limits) {}

    const Policing policing;
    /// Null if there is no rule. It is shared with the next Edge that has the same filters.
    const std::shared_ptr<const rules::Classifier> classifier;
    /// For each of the filters.
    const std::vector<MarkAction> marks;
    RatePolicer policer;
};

}  // namespace hoplax
