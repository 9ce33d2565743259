#pragma once

#include "tools/load/delay_histogram.hpp"
#include "tools/load/sequence.hpp"

namespace hoplax::loadgen {

/// The figures of a report, in memory that does not grow with the run. Each flow's packets are
/// counted exactly. Flows of one name, such as "voice#1" and "voice#2", share a row of histograms.
class Meter {
public:
    static constexpr std::size_t max_rows = 1000;
    /// The gaps in their numbers that all flows together may keep open, and that each may.
    static constexpr std::size_t gaps_in_all = 4'000'000;
    static constexpr std::size_t least_gaps = 64;

    /// What a flow's sender has told of it.
    struct Told {
        std::optional<std::uint64_t> sent;
        std::uint64_t due = 0;
        bool sends_budgets = false;
        std::optional<ClockOffset> clock;
        std::optional<SenderLateness> lateness;
    };

    struct Totals {
        std::uint64_t received = 0;
        std::uint64_t late = 0;
    };

    /// With `has_one_clock`, the same clock stamps the packets as they leave and as they come.
    explicit Meter(bool has_one_clock) : has_one_clock_(has_one_clock) {}

    /// Returns its place, which counts from 0.
    std::uint32_t add_flow(std::string_view name);
    Told& told(std::uint32_t flow) { return told_[flow]; }
    std::size_t flows() const { return flows_.size(); }

    void prefetch(std::uint32_t flow) const {
        __builtin_prefetch(&flows_[flow]);
        __builtin_prefetch(&flows_[flow].playout + 1);
    }

    void add(std::uint32_t flow, const Arrival& arrival);

    Totals totals() const;
    RunSummary summarise(std::string name, const Percentiles& chosen) const;

private:
    struct Flow {
        Sequence sequence;
        std::uint32_t row = 0;
        Duration last_delay{};
        Playout playout;
    };

    struct Row {
        std::string name;
        std::vector<std::uint32_t> flows;
        std::uint64_t received = 0;
        std::uint64_t late = 0;
        std::uint64_t duplicates = 0;
        std::uint64_t reordered = 0;
        std::uint64_t too_old = 0;
        LossRuns settled;
        DelayHistogram delays;
        DelaySeries series;
        double jitter_sum = 0;
        Duration least_deadline = Duration::max();
        Duration most_deadline = Duration::min();
        /// Of the packets that had a budget.
        DelayHistogram spent;
        std::uint64_t with_budget = 0;
        std::uint64_t overspent = 0;
    };

    class Summariser;

    bool has_one_clock_;
    std::vector<Flow> flows_;
    std::vector<Told> told_;
    std::vector<Row> rows_;
    std::map<std::string, std::uint32_t, std::less<>> row_places_;
    std::size_t most_gaps_ = 0;
};

}  // namespace hoplax::loadgen
