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
    facts_.emplace_back();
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
        ++(verdict == duplicate ? row.counts.duplicates : row.counts.too_old);
        return;
    }
    const Duration delay = arrival.received - arrival.sent;
    const Duration previous = std::exchange(own.last_delay, delay);
    row.counts.add(arrival, delay, is_first ? std::nullopt : std::optional(previous));
    row.counts.reordered += verdict == reordered ? 1 : 0;
    row.delays.add(delay);
    own.playout.add(arrival.sent, delay);
    if (arrival.budget_left) {
        row.spent.add(budget_spent(arrival));
    }
}

Meter::Totals Meter::totals() const {
    Totals all;
    for (const Row& row : rows_) {
        all.received += row.counts.received;
        all.late += row.counts.late;
    }
    return all;
}

std::vector<Measurement> Meter::measurements() const {
    std::vector<Measurement> all;
    for (const Row& row : rows_) {
        Measurement& one = all.emplace_back(Measurement{.name = row.name,
                                                        .counts = &row.counts,
                                                        .delays = MeasuredTimes(row.delays),
                                                        .spent = MeasuredTimes(row.spent),
                                                        .has_one_clock = has_one_clock_,
                                                        .loss_runs = row.settled});
        for (const std::uint32_t place : row.flows) {
            const Flow& flow = flows_[place];
            one.flows.push_back({&facts_[place], flow.sequence.end(), flow.playout.too_late(),
                                 flow.playout.playout_sum()});
            flow.sequence.add_gaps(one.flows.back().sent(), one.loss_runs);
        }
    }
    return all;
}

}  // namespace hoplax::loadgen
