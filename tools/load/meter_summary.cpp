#include "tools/load/meter.hpp"

namespace hoplax::loadgen {

/// Gathers rows into one summary.
class Meter::Summariser {
public:
    Summariser(const Meter& meter, std::string name) : meter_(meter) {
        summary_.name = std::move(name);
    }

    void add(const Row& row) {
        bool sends_budgets = true;
        bool clocks_agree = row.delays.negatives() == 0;
        for (const std::uint32_t flow : row.flows) {
            const Told& told = meter_.told_[flow];
            add(meter_.flows_[flow], told);
            sends_budgets &= told.sends_budgets;
            clocks_agree &= told.clock && told.clock->is_good_for(row.least_deadline);
        }
        const bool has_budgets = row.received != 0 && row.with_budget == row.received;
        const bool by_budgets = has_budgets && !meter_.has_one_clock_ && !clocks_agree;
        // Where a router gave the budget, its size at the start is not known.
        const Duration unspent =
            sends_budgets && row.spent.negatives() == 0 ? Duration() : row.spent.least();
        delays_.add(row.delays);
        by_budgets ? queueing_.add(row.spent, unspent)
                   : queueing_.add(row.delays, row.delays.least());
        if (has_budgets) {
            in_routers_.add(row.spent, unspent);
        }
        summary_.is_judged_by_budgets |= by_budgets;
        summary_.late += by_budgets ? row.overspent : row.late;
        summary_.received += row.received;
        summary_.duplicates += row.duplicates;
        summary_.reordered += row.reordered;
        summary_.negative_delays += row.delays.negatives();
        for (const auto& [length, count] : row.settled) {
            summary_.loss_runs[length] += count;
        }
        series_.add(row.series);
        jitter_sum_ += row.jitter_sum;
        least_deadline_ = std::min(least_deadline_, row.least_deadline);
        most_deadline_ = std::max(most_deadline_, row.most_deadline);
    }

    FlowSummary finish(Percentiles percentiles) {
        const auto per = [](double sum, std::uint64_t count) {
            return sum / static_cast<double>(std::max<std::uint64_t>(count, 1));
        };
        percentiles.insert(usual_percentiles.begin(), usual_percentiles.end());
        const std::uint64_t received = summary_.received;
        summary_.count_losses();
        summary_.take_series(series_);
        summary_.delay = delays_.spread(percentiles);
        summary_.queueing = queueing_.spread(percentiles);
        summary_.in_routers = in_routers_.spread(percentiles);
        summary_.playout_loss = per(static_cast<double>(summary_.lost + unplayed_), summary_.sent);
        for (const Percentile percentile : percentiles) {
            const std::uint64_t rank = percentile.rank(summary_.sent);
            summary_.delay_with_loss[percentile] =
                rank <= received && rank != 0 ? std::optional(delays_.at_rank(rank)) : std::nullopt;
        }
        for (std::uint64_t beyond = received; beyond > 0; beyond = beyond * 7 / 8) {
            summary_.tail.push_back(
                {delays_.at_rank(received - beyond + 1),
                 per(static_cast<double>(summary_.lost + beyond), summary_.sent)});
        }
        if (received != 0) {
            summary_.jitter = per(jitter_sum_, received - heard_flows_) / 1e6;
            summary_.playout_delay = per(playout_sum_, received) / 1e6;
        }
        if (least_deadline_ == most_deadline_) {
            summary_.deadline = in_milliseconds(least_deadline_);
        }
        return std::move(summary_);
    }

private:
    void add(const Flow& flow, const Told& told) {
        const std::uint64_t sent = std::max(told.sent.value_or(told.due), flow.sequence.end());
        summary_.sent += sent;
        summary_.tail_is_unknown |= told.sent != sent;
        summary_.take_sender(told.lateness, told.clock);
        flow.sequence.add_gaps(sent, summary_.loss_runs);
        heard_flows_ += flow.sequence.end() != 0 ? 1 : 0;
        unplayed_ += flow.playout.too_late();
        playout_sum_ += flow.playout.playout_sum();
    }

    const Meter& meter_;
    FlowSummary summary_;
    Distribution delays_;
    Distribution queueing_;
    Distribution in_routers_;
    DelaySeries series_;
    std::uint64_t heard_flows_ = 0;
    std::uint64_t unplayed_ = 0;
    double jitter_sum_ = 0;
    double playout_sum_ = 0;
    Duration least_deadline_ = Duration::max();
    Duration most_deadline_ = Duration::min();
};

namespace {

Notes cautions_on(const FlowSummary& total, std::uint64_t too_old) {
    Notes notes;
    if (const auto& clock = total.clock) {
        notes.push_back(
            fmt::format("the receiver's clock is {:+.3f} ms from the sender's, to within {:.3f} ms",
                        in_milliseconds(clock->offset), in_milliseconds(clock->bound)));
    }
    if (total.negative_delays != 0) {
        notes.push_back(fmt::format("{} delays are negative, so the two hosts' clocks disagree",
                                    total.negative_delays));
    }
    if (total.is_judged_by_budgets) {
        notes.emplace_back(
            "the clocks cannot be trusted, so late and queueing come from the budgets where there "
            "are any; those do not see plain routers, hosts, or links without a link_delay");
    }
    if (total.tail_is_unknown) {
        notes.emplace_back(
            "a sender's final count did not come, so all that it said was due counts as sent");
    }
    if (too_old != 0) {
        notes.push_back(fmt::format(
            "{} packets came so far out of order that they cannot be told from duplicates; they "
            "are left out, and the first copies among them count as lost",
            too_old));
    }
    return notes;
}

}  // namespace

RunSummary Meter::summarise(std::string name, const Percentiles& chosen) const {
    RunSummary run{.name = std::move(name), .chosen = chosen};
    Summariser total(*this, "total");
    std::uint64_t too_old = 0;
    for (const Row& row : rows_) {
        Summariser own(*this, row.name);
        own.add(row);
        total.add(row);
        run.flows.push_back(own.finish(chosen));
        too_old += row.too_old;
    }
    run.total = total.finish(chosen);
    run.notes = cautions_on(run.total, too_old);
    return run;
}

}  // namespace hoplax::loadgen
