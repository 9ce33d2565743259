#pragma once

#include <vector>

#include "dataplane/ingress_settings.hpp"
#include "dataplane/tables/hop_table.hpp"

namespace hoplax {

/// What the rules of one interface whose `path_delay` is "auto" do with a path that is discovered.
struct PathTerms {
    /// `marks` follow so many drop rules.
    PathTerms(std::size_t drops, const std::vector<MarkAction>& marks, const Policing& policing)
        : deadlines(drops), least_left(policing.min_laxity.value_or(std::chrono::nanoseconds())) {
        for (const MarkAction& mark : marks) {
            const auto deadline = deadlines.emplace_back(mark.deadline_for_path);
            is_for_any |= deadline.has_value();
            is_for_all &= deadline.has_value();
            if (deadline) {
                always_paid =
                    std::min(always_paid, most_off(*deadline - std::chrono::microseconds(1)));
            }
        }
    }

    /// So that a host that is slow to answer wins no more than `min_laxity` allows.
    HopTable::Delay most_off(std::chrono::nanoseconds deadline) const {
        return std::chrono::floor<HopTable::Delay>(std::max(deadline - least_left, {}));
    }

    /// By rule. None for one that has no "auto".
    std::vector<std::optional<std::chrono::microseconds>> deadlines;
    std::chrono::nanoseconds least_left;
    /// A path of up to this comes off whole under each of them, so its rule need not be looked up.
    HopTable::Delay always_paid = HopTable::Delay::max();
    bool is_for_any = false;
    bool is_for_all = true;
};

}  // namespace hoplax
