#include "tools/report/summary.hpp"

#include <algorithm>
#include <set>

#include "tools/report/cautions.hpp"
#include "tools/report/select.hpp"

namespace hoplax {
namespace {

using Flows = std::span<const FlowRecord* const>;
using Samples = std::vector<std::int64_t>;

constexpr double milliseconds(double nanoseconds) {
    return nanoseconds / 1e6;
}

double ratio(double part, std::uint64_t whole) {
    return whole == 0 ? 0 : part / static_cast<double>(whole);
}

double at_rank(const Samples& samples, std::uint64_t rank) {
    return milliseconds(static_cast<double>(samples[rank - 1]));
}

/// Also leaves the `ranks` in their sorted places.
Spread spread_of(Samples& samples, const Percentiles& percentiles, std::set<std::uint64_t> ranks) {
    const std::uint64_t count = samples.size();
    ranks.insert({1, count});
    for (const Percentile percentile : percentiles) {
        ranks.insert(percentile.rank(count));
    }
    select_ranks(samples, std::vector(ranks.begin(), ranks.upper_bound(count)));
    __int128_t sum = 0;
    for (const std::int64_t sample : samples) {
        sum += sample;
    }
    Spread spread{at_rank(samples, 1),
                  milliseconds(ratio(static_cast<double>(sum), count)),
                  {},
                  at_rank(samples, count)};
    for (const Percentile percentile : percentiles) {
        spread.at[percentile] = at_rank(samples, percentile.rank(count));
    }
    return spread;
}

void add_delays(FlowSummary& summary, Flows flows, const Percentiles& percentiles,
                Samples& samples) {
    for (const FlowRecord* flow : flows) {
        samples.insert(samples.end(), flow->delays.begin(), flow->delays.end());
    }
    summary.negative_delays =
        std::ranges::count_if(samples, [](std::int64_t delay) { return delay < 0; });
    std::set<std::uint64_t> ranks;
    for (std::uint64_t beyond = summary.received; beyond > 0; beyond = beyond * 7 / 8) {
        ranks.insert(summary.received - beyond + 1);
    }
    const std::set<std::uint64_t> tail_ranks = ranks;
    for (const Percentile percentile : percentiles) {
        ranks.insert(percentile.rank(summary.sent));
    }
    summary.delay = spread_of(samples, percentiles, ranks);
    for (const Percentile percentile : percentiles) {
        if (const std::uint64_t rank = percentile.rank(summary.sent); rank <= summary.received) {
            summary.delay_with_loss[percentile] = at_rank(samples, rank);
        }
    }
    for (const std::uint64_t rank : tail_ranks) {
        summary.tail.push_back({at_rank(samples, rank),
                                ratio(static_cast<double>(summary.sent - rank + 1), summary.sent)});
    }
}

void append_above_least(Samples& samples, const std::deque<std::int64_t>& times) {
    // Unsigned, so that even a log of nonsense cannot overflow.
    const auto least = static_cast<std::uint64_t>(times.empty() ? 0 : std::ranges::min(times));
    std::ranges::transform(times, std::back_inserter(samples),
                           [least](std::uint64_t time) { return time - least; });
}

/// Where a router gave the budget, its size at the start is not known.
void append_spent(Samples& samples, const FlowRecord& flow) {
    if (!flow.has_routers_budgets()) {
        samples.insert(samples.end(), flow.spent.begin(), flow.spent.end());
    } else {
        append_above_least(samples, flow.spent);
    }
}

void add_queueing(FlowSummary& summary, Flows flows, const Percentiles& percentiles,
                  Samples& samples) {
    samples.clear();
    for (const FlowRecord* flow : flows) {
        if (!flow->waits.empty()) {
            samples.insert(samples.end(), flow->waits.begin(), flow->waits.end());
        } else {
            flow->is_judged_by_budgets() ? append_spent(samples, *flow)
                                         : append_above_least(samples, flow->delays);
        }
    }
    summary.queueing = spread_of(samples, percentiles, {});
    samples.clear();
    for (const FlowRecord* flow : flows) {
        if (flow->has_budgets()) {
            append_spent(samples, *flow);
        }
    }
    if (!samples.empty()) {
        summary.in_routers = spread_of(samples, percentiles, {});
    }
}

void add_counts(FlowSummary& summary, const FlowRecord& flow) {
    summary.sent += flow.sent();
    summary.received += flow.delays.size();
    summary.late += flow.is_judged_by_budgets() ? flow.late_by_budgets() : flow.late;
    summary.is_judged_by_budgets |= flow.is_judged_by_budgets();
    summary.duplicates += flow.duplicates;
    summary.reordered += flow.reordered;
    summary.tail_is_unknown |= !flow.tail_is_known();
    summary.take_sender(flow.sender_lateness, flow.clock);
    flow.numbers.add_gaps(flow.sent(), summary.loss_runs);
}

std::optional<double> common_deadline(Flows flows) {
    Duration least = Duration::max();
    Duration most = Duration::min();
    for (const FlowRecord* flow : flows) {
        least = std::min(least, flow->least_deadline);
        most = std::max(most, flow->most_deadline);
    }
    return least == most ? std::optional(in_milliseconds(least)) : std::nullopt;
}

void add_dynamics(FlowSummary& summary, Flows flows) {
    double jitter = 0;
    double playout = 0;
    std::uint64_t pairs = 0;
    std::uint64_t unplayed = summary.lost;
    DelaySeries series;
    for (const FlowRecord* flow : flows) {
        jitter += flow->jitter_sum;
        pairs += std::max<std::size_t>(flow->delays.size(), 1) - 1;
        playout += flow->playout_sum();
        unplayed += flow->too_late_to_play();
        series.add(flow->series);
    }
    summary.playout_loss = ratio(static_cast<double>(unplayed), summary.sent);
    if (summary.received != 0) {
        summary.jitter = milliseconds(ratio(jitter, pairs));
        summary.playout_delay = milliseconds(ratio(playout, summary.received));
    }
    summary.take_series(series);
}

FlowSummary summary_of(std::string_view name, Flows flows, Percentiles percentiles) {
    FlowSummary summary;
    summary.name = name;
    percentiles.insert(usual_percentiles.begin(), usual_percentiles.end());
    for (const Percentile percentile : percentiles) {
        summary.delay_with_loss[percentile] = std::nullopt;
    }
    for (const FlowRecord* flow : flows) {
        add_counts(summary, *flow);
    }
    summary.deadline = common_deadline(flows);
    summary.count_losses();
    add_dynamics(summary, flows);
    summary.voice = VoiceEstimate::of(flows);
    if (summary.received != 0) {
        Samples samples;
        samples.reserve(summary.received);
        add_delays(summary, flows, percentiles, samples);
        add_queueing(summary, flows, percentiles, samples);
    }
    return summary;
}

}  // namespace

void FlowSummary::take_sender(const std::optional<SenderLateness>& lateness,
                              const std::optional<ClockOffset>& offset) {
    if (lateness && lateness->p99 >= sender_lateness.value_or(SenderLateness()).p99) {
        sender_lateness = lateness;
    }
    const auto doubt = [](const ClockOffset& one) {
        return std::chrono::abs(one.offset) + one.bound;
    };
    if (offset && (!clock || doubt(*offset) > doubt(*clock))) {
        clock = offset;
    }
}

void FlowSummary::count_losses() {
    lost = sent - received;
    missed = ratio(static_cast<double>(lost + late), sent);
    const std::uint64_t runs = count_runs(loss_runs);
    loss_run_mean = ratio(static_cast<double>(lost), runs);
    conditional_loss = ratio(static_cast<double>(lost - runs), lost);
}

void FlowSummary::take_series(const DelaySeries& series) {
    std::optional<std::int64_t> origin;
    series.for_each([&](std::int64_t start, const DelaySeries::Interval& interval) {
        origin = origin.value_or(start);
        const double seconds = in_seconds(Duration(start - *origin));
        mean_over_time.push_back({seconds, milliseconds(ratio(interval.sum, interval.packets))});
        max_over_time.push_back({seconds, milliseconds(static_cast<double>(interval.max))});
    });
}

RunSummary summarise(std::string name, std::span<const Recorder* const> recorders, bool group,
                     const Percentiles& chosen) {
    RunSummary run{.name = std::move(name),
                   .clocks_corrected = !recorders.front()->corrections.empty(),
                   .chosen = chosen};
    std::vector<const FlowRecord*> all;
    std::vector<std::string_view> names;
    std::map<std::string_view, std::vector<const FlowRecord*>> members;
    for (const Recorder* recorder : recorders) {
        run.socket_overflows += recorder->socket_overflows;
        for (const FlowRecord& flow : recorder->flows()) {
            all.push_back(&flow);
        }
    }
    if (recorders.front()->is_from_a_log) {
        std::ranges::sort(all, {}, [](const FlowRecord* flow) {
            return std::tie(flow->first_received, flow->name);
        });
    }
    for (const FlowRecord* flow : all) {
        const std::string_view shown = group ? group_of(flow->shown_name()) : flow->shown_name();
        if (members[shown].empty()) {
            names.push_back(shown);
        }
        members[shown].push_back(flow);
    }
    for (const std::string_view shown : names) {
        run.flows.push_back(summary_of(shown, members[shown], chosen));
    }
    run.total = run.flows.size() == 1 ? run.flows.front() : summary_of("", all, chosen);
    run.total.name = "total";
    run.notes = cautions(run, all);
    return run;
}

RunSummary summarise_experiment(std::string name, Recorder&& recorder) {
    RunSummary run = summarise(std::move(name), recorder, true);
    run.record = std::make_shared<Recorder>(std::move(recorder));
    return run;
}

}  // namespace hoplax
