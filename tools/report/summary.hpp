#pragma once

#include <memory>
#include <span>

#include "tools/page/point.hpp"
#include "tools/report/call_counts.hpp"
#include "tools/report/flow_names.hpp"
#include "tools/report/link_figures.hpp"
#include "tools/report/run_setup.hpp"
#include "tools/report/voice.hpp"

/// A run in figures. Times are in milliseconds. docs/reports.md defines each figure.
namespace hoplax {

/// One flow, or several taken together.
struct FlowSummary {
    std::string name;
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    std::uint64_t lost = 0;
    std::uint64_t late = 0;
    std::uint64_t duplicates = 0;
    std::uint64_t reordered = 0;
    std::uint64_t negative_delays = 0;
    double missed = 0;
    LossRuns loss_runs;
    double loss_run_mean = 0;
    double conditional_loss = 0;

    // None of these has a value if nothing arrived.
    std::optional<Spread> delay;
    std::optional<Spread> queueing;
    /// What budgets were charged, of the flows that have them.
    std::optional<Spread> in_routers;
    /// Over all packets sent. None where the rank falls on a lost one. It has every percentile that
    /// was asked for, even if nothing arrived.
    std::map<Percentile, std::optional<double>> delay_with_loss;
    std::optional<double> jitter;
    std::optional<double> playout_delay;
    double playout_loss = 0;
    std::optional<VoiceEstimate> voice;

    /// For some flow, `late` and `queueing` come from budgets and not from clocks.
    bool is_judged_by_budgets = false;
    /// The sender's last word is missing, so `sent` is what was due.
    bool tail_is_unknown = false;
    /// Of the sender that was furthest behind its schedule, if any told.
    std::optional<SenderLateness> sender_lateness;
    /// If all packets that arrived had the same.
    std::optional<double> deadline;

    /// The estimate that leaves the most doubt.
    std::optional<ClockOffset> clock;
    /// Half the width of 95% confidence intervals, where a simulator or repeats give them.
    std::optional<double> missed_error;
    std::optional<double> queueing_error;
    std::map<Percentile, double> delay_errors;

    /// A delay, and the share of the packets sent that took at least as long, or never came.
    std::vector<Point> tail;
    /// Seconds from the start, and the mean or the greatest delay about then.
    std::vector<Point> mean_over_time;
    std::vector<Point> max_over_time;
};

struct RunSummary {
    std::string name;
    FlowSummary total;
    std::vector<FlowSummary> flows;
    std::uint64_t socket_overflows = 0;
    bool clocks_corrected = false;
    Notes notes;
    /// What the tables show in place of the usual ones.
    Percentiles chosen;
    std::size_t repeats = 1;
    /// What a simulation or a lab has summarised, until it is dropped to save memory.
    std::shared_ptr<const Recorder> record;
    /// Of a scenario's flows that come and go, or reserve.
    std::vector<CallCounts> calls;
    /// Of a scenario: all of its links, in its order, and where those nodes lie that have a place.
    std::vector<LinkFigures> links;
    std::map<std::string, Place> places;
    RunSetup setup;
};

/// The run's name, without the value of a sweep.
inline const std::string& series_of(const RunSummary& run) {
    return run.setup.series.empty() ? run.name : run.setup.series;
}

/// Gives `run` its rows, its total and its notes. The measurements of one name make one row.
void summarise_into(RunSummary& run, std::span<const Measurement> measurements);

/// Of the recorders' flows together. With `group`, the flows "voice#1", "voice#2" and so on are
/// taken together as "voice".
RunSummary summarise(std::string name, std::span<const Recorder* const> recorders, bool group,
                     const Percentiles& chosen);

inline RunSummary summarise(std::string name, const Recorder& recorder, bool group,
                            const Percentiles& chosen = {}) {
    return summarise(std::move(name), std::array{&recorder}, group, chosen);
}

/// Groups the flows, and keeps the `record`.
RunSummary summarise_experiment(std::string name, Recorder&& recorder);

}  // namespace hoplax
