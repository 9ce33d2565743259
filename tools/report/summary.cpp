#include "tools/report/summary.hpp"

#include <algorithm>

#include "tools/report/cautions.hpp"

namespace hoplax {
namespace {

using Parts = std::span<const Measurement* const>;

constexpr double milliseconds(double nanoseconds) {
    return nanoseconds / 1e6;
}

double ratio(double part, std::uint64_t whole) {
    return whole == 0 ? 0 : part / static_cast<double>(whole);
}

/// Keeps the worst of each.
void add_sender(FlowSummary& summary, const FlowFacts& facts) {
    if (const auto& lateness = facts.sender_lateness;
        lateness && lateness->p99 >= summary.sender_lateness.value_or(SenderLateness()).p99) {
        summary.sender_lateness = lateness;
    }
    const auto doubt = [](const ClockOffset& one) {
        return std::chrono::abs(one.offset) + one.bound;
    };
    if (facts.clock && (!summary.clock || doubt(*facts.clock) > doubt(*summary.clock))) {
        summary.clock = facts.clock;
    }
}

void add_counts(FlowSummary& summary, Parts parts) {
    for (const Measurement* part : parts) {
        summary.received += part->counts->received;
        summary.late += part->late();
        summary.duplicates += part->counts->duplicates;
        summary.reordered += part->counts->reordered;
        summary.negative_delays += part->delays.negatives();
        summary.is_judged_by_budgets |= part->is_judged_by_budgets();
        for (const auto& [length, count] : part->loss_runs) {
            summary.loss_runs[length] += count;
        }
        for (const Measurement::Flow& flow : part->flows) {
            summary.sent += flow.sent();
            summary.tail_is_unknown |= !flow.tail_is_known();
            add_sender(summary, *flow.facts);
        }
    }
    summary.lost = summary.sent - summary.received;
    summary.missed = ratio(static_cast<double>(summary.lost + summary.late), summary.sent);
    const std::uint64_t runs = count_runs(summary.loss_runs);
    summary.loss_run_mean = ratio(static_cast<double>(summary.lost), runs);
    summary.conditional_loss = ratio(static_cast<double>(summary.lost - runs), summary.lost);
}

std::optional<double> common_deadline(Parts parts) {
    Duration least = Duration::max();
    Duration most = Duration::min();
    for (const Measurement* part : parts) {
        least = std::min(least, part->counts->least_deadline);
        most = std::max(most, part->counts->most_deadline);
    }
    return least == most ? std::optional(in_milliseconds(least)) : std::nullopt;
}

void add_jitter_and_playout(FlowSummary& summary, Parts parts) {
    double jitter = 0;
    double playout = 0;
    std::uint64_t pairs = summary.received;
    std::uint64_t unplayed = summary.lost;
    for (const Measurement* part : parts) {
        jitter += part->counts->jitter_sum;
        for (const Measurement::Flow& flow : part->flows) {
            pairs -= flow.numbers_end != 0 ? 1 : 0;
            playout += flow.playout_sum;
            unplayed += flow.too_late_to_play;
        }
    }
    summary.playout_loss = ratio(static_cast<double>(unplayed), summary.sent);
    if (summary.received != 0) {
        summary.jitter = milliseconds(ratio(jitter, pairs));
        summary.playout_delay = milliseconds(ratio(playout, summary.received));
    }
}

void add_series(FlowSummary& summary, Parts parts) {
    DelaySeries series;
    for (const Measurement* part : parts) {
        series.add(part->counts->series);
    }
    std::optional<std::int64_t> origin;
    series.for_each([&](std::int64_t start, const DelaySeries::Interval& interval) {
        origin = origin.value_or(start);
        const double seconds = in_seconds(Duration(start - *origin));
        summary.mean_over_time.push_back(
            {seconds, milliseconds(ratio(interval.sum, interval.packets))});
        summary.max_over_time.push_back({seconds, in_milliseconds(Duration(interval.max))});
    });
}

void add_delays(FlowSummary& summary, Parts parts, const Percentiles& percentiles,
                Distribution& times) {
    times.reset(summary.received);
    for (const Measurement* part : parts) {
        times.add(part->delays);
    }
    Distribution::Ranks tail_ranks;
    for (std::uint64_t beyond = summary.received; beyond > 0; beyond = beyond * 7 / 8) {
        tail_ranks.insert(summary.received - beyond + 1);
    }
    Distribution::Ranks ranks = tail_ranks;
    for (const Percentile percentile : percentiles) {
        ranks.insert(percentile.rank(summary.sent));
    }
    summary.delay = times.spread(percentiles, ranks);
    for (const Percentile percentile : percentiles) {
        const std::uint64_t rank = percentile.rank(summary.sent);
        summary.delay_with_loss[percentile] = rank != 0 && rank <= summary.received
                                                  ? std::optional(times.at_rank(rank))
                                                  : std::nullopt;
    }
    for (const std::uint64_t rank : tail_ranks) {
        summary.tail.push_back({times.at_rank(rank),
                                ratio(static_cast<double>(summary.sent - rank + 1), summary.sent)});
    }
}

void add_queueing(FlowSummary& summary, Parts parts, const Percentiles& percentiles,
                  Distribution& times) {
    times.reset(summary.received);
    for (const Measurement* part : parts) {
        if (!part->waits.empty()) {
            times.add(part->waits);
        } else if (part->is_judged_by_budgets()) {
            times.add(part->spent, part->spent_origin());
        } else {
            times.add(part->delays, part->delays.least());
        }
    }
    summary.queueing = times.spread(percentiles);
    times.reset(summary.received);
    for (const Measurement* part : parts) {
        if (part->has_budgets()) {
            times.add(part->spent, part->spent_origin());
        }
    }
    summary.in_routers = times.spread(percentiles);
}

std::optional<VoiceEstimate> voice_of(Parts parts) {
    std::vector<const FlowRecord*> records;
    for (const Measurement* part : parts) {
        if (records.emplace_back(part->record) == nullptr) {
            return std::nullopt;
        }
    }
    return VoiceEstimate::of(records);
}

FlowSummary summary_of(std::string_view name, Parts parts, Percentiles percentiles) {
    percentiles.insert(usual_percentiles.begin(), usual_percentiles.end());
    FlowSummary summary{
        .name = std::string(name), .voice = voice_of(parts), .deadline = common_deadline(parts)};
    add_counts(summary, parts);
    add_jitter_and_playout(summary, parts);
    add_series(summary, parts);
    Distribution times;
    add_delays(summary, parts, percentiles, times);
    add_queueing(summary, parts, percentiles, times);
    return summary;
}

}  // namespace

void summarise_into(RunSummary& run, std::span<const Measurement> measurements) {
    std::vector<const Measurement*> all;
    std::vector<std::string_view> names;
    std::map<std::string_view, std::vector<const Measurement*>> rows;
    for (const Measurement& one : measurements) {
        if (rows[one.name].empty()) {
            names.push_back(one.name);
        }
        rows[one.name].push_back(all.emplace_back(&one));
    }
    for (const std::string_view name : names) {
        run.flows.push_back(summary_of(name, rows[name], run.chosen));
    }
    run.total = run.flows.size() == 1 ? run.flows.front() : summary_of("", all, run.chosen);
    run.total.name = "total";
    run.notes = cautions(run, measurements);
}

RunSummary summarise(std::string name, std::span<const Recorder* const> recorders, bool group,
                     const Percentiles& chosen) {
    RunSummary run{.name = std::move(name),
                   .clocks_corrected = !recorders.front()->corrections.empty(),
                   .chosen = chosen};
    std::vector<const FlowRecord*> flows;
    for (const Recorder* recorder : recorders) {
        run.socket_overflows += recorder->socket_overflows;
        for (const FlowRecord& flow : recorder->flows()) {
            flows.push_back(&flow);
        }
    }
    if (recorders.front()->is_from_a_log) {
        std::ranges::sort(flows, {}, [](const FlowRecord* flow) {
            return std::tie(flow->first_received, flow->name);
        });
    }
    std::vector<Measurement> measurements;
    for (const FlowRecord* flow : flows) {
        Measurement& one = measurements.emplace_back(flow->measurement());
        one.name = group ? group_of(one.name) : one.name;
    }
    summarise_into(run, measurements);
    return run;
}

RunSummary summarise_experiment(std::string name, Recorder&& recorder) {
    RunSummary run = summarise(std::move(name), recorder, true);
    run.record = std::make_shared<Recorder>(std::move(recorder));
    return run;
}

}  // namespace hoplax
