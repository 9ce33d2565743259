#pragma once

#include "dataplane/ingress_settings.hpp"
#include "dataplane/tables/hop_table.hpp"

namespace hoplax {

/// What a rule with a `path_delay` of "auto" does with the path that is discovered.
struct PathTerms {
    /// For any other rule.
    PathTerms() = default;

    PathTerms(const MarkAction& rule, const Policing& policing)
        : deadline(*rule.deadline_for_path),
          too_long(std::chrono::ceil<HopTable::Delay>(deadline)),
          most(std::chrono::floor<HopTable::Delay>(std::max<std::chrono::nanoseconds>(
              deadline - policing.min_laxity.value_or(std::chrono::nanoseconds()), {}))),
          is_auto(true),
          finds_hops(!rule.hops) {}

    std::chrono::microseconds deadline{};
    /// From this on, nothing comes off.
    HopTable::Delay too_long{};
    /// No more comes off, so a host that is slow to answer wins no more than `min_laxity` allows.
    HopTable::Delay most{};
    bool is_auto = false;
    bool finds_hops = false;
};

}  // namespace hoplax
