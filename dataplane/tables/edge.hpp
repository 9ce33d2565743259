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
    /// Null if there is no rule. It is shared with the next Edge that has the same filters.
    using Filters = std::shared_ptr<const rules::Classifier>;

    Edge(const Policing& limits, Filters to_mark, std::vector<MarkAction> actions,
         Filters to_drop = nullptr)
        : policing(limits),
          drop_filters(std::move(to_drop)),
          mark_filters(std::move(to_mark)),
          marks(std::move(actions)),
          policer(limits) {}

    const Policing policing;
    const Filters drop_filters;
    const Filters mark_filters;
    /// For each of those.
    const std::vector<MarkAction> marks;
    RatePolicer policer;
};

}  // namespace hoplax
