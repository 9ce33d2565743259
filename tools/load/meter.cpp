#include "tools/load/meter.hpp"

#include <utility>

namespace hoplax::loadgen {

std::uint32_t Meter::add_flow(std::string_view name) {
    name = group_of(name);
    if (rows_.size() >= max_rows && !row_places_.contains(name)) {
        name = "(all others)";
    }
    const auto [place, is_new] = row_places_.emplace(name, rows_.size());
    if (is_new) {
        rows_.emplace_back().name = name;
    }
    rows_[place->second].flows.push_back(flows_.size());
    flows_.emplace_back().row = place->second;
    told_.emplace_back();
    most_gaps_ = std::max(gaps_in_all / flows_.size(), least_gaps);
    return flows_.size() - 1;
}

void Meter::add(std::uint32_t flow, const Arrival& arrival) {
    using enum Sequence::Verdict;
    Flow& own = flows_[flow];
    Row& row = rows_[own.row];
    const bool is_first = own.sequence.end() == 0;
    const auto verdict = own.sequence.take(arrival.number, most_gaps_, row.settled);
    if (verdict == duplicate || verdict == too_old) {
        ++(verdict == duplicate ? row.duplicates : row.too_old);
        return;
    }
    const Duration delay = arrival.received - arrival.sent;
    const Duration allowed = arrival.deadline - arrival.sent;
    ++row.received;
    row.reordered += verdict == reordered ? 1 : 0;
    row.late += delay > allowed ? 1 : 0;
    row.delays.add(delay);
    row.series.add(arrival.sent, delay);
    row.least_deadline = std::min(row.least_deadline, allowed);
    row.most_deadline = std::max(row.most_deadline, allowed);
    const Duration change = delay - std::exchange(own.last_delay, delay);
    row.jitter_sum += is_first ? 0 : static_cast<double>(std::abs(change.count()));
    own.playout.add(arrival.sent, delay);
    if (arrival.budget_left) {
        row.spent.add(allowed - *arrival.budget_left);
        ++row.with_budget;
        row.overspent += arrival.budget_left->count() < 0 ? 1 : 0;
    }
}

Meter::Totals Meter::totals() const {
    Totals all;
    for (const Row& row : rows_) {
        all.received += row.received;
        all.late += row.late;
    }
    return all;
}

}  // namespace hoplax::loadgen
