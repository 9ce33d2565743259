#include "tools/report/measurement.hpp"

#include <algorithm>

namespace hoplax {

bool Measurement::has_routers_budgets() const {
    const auto sends_budgets = [](const Flow& flow) { return flow.facts->sends_budgets; };
    return has_budgets() &&
           (spent.least().count() < 0 || !std::ranges::all_of(flows, sends_budgets));
}

bool Measurement::is_overcharged() const {
    const auto took_less = [this](const Flow& flow) {
        const ClockOffset known =
            has_one_clock ? ClockOffset() : flow.facts->clock.value_or(ClockOffset());
        const double longest =
            in_seconds(delays.least()) - in_seconds(known.offset) + in_seconds(known.bound);
        return longest >= 0 && in_seconds(spent.least()) > longest + 1e-3;
    };
    return has_budgets() && !has_routers_budgets() && waits.empty() &&
           std::ranges::all_of(flows, took_less);
}

bool Measurement::is_judged_by_budgets() const {
    const auto has_good_clock = [this](const Flow& flow) {
        return flow.facts->clock && flow.facts->clock->is_good_for(counts->least_deadline);
    };
    return has_budgets() && waits.empty() && !has_one_clock &&
           (delays.least().count() < 0 || !std::ranges::all_of(flows, has_good_clock));
}

std::uint64_t Measurement::late() const {
    if (!is_judged_by_budgets()) {
        return counts->late;
    }
    // Routers may have given each of several flows another budget, so their least tells nothing.
    if (!has_routers_budgets() || flows.size() > 1) {
        return counts->overspent;
    }
    return std::max(counts->overspent, spent.count_above(__int128_t{spent.least().count()} +
                                                         counts->most_deadline.count()));
}

}  // namespace hoplax
