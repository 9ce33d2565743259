#pragma once

#include "tools/load/sequence.hpp"
#include "tools/report/summary.hpp"

namespace hoplax::loadgen {

/// What a report needs, in memory that does not grow with the run. Each flow's packets are
/// counted exactly. Flows of one name, such as "voice#1" and "voice#2", share a row of histograms.
class Meter {
public:
    static constexpr std::size_t max_rows = 1000;
    /// The gaps in their numbers that all flows together may keep open, and that each may.
    static constexpr std::size_t gaps_in_all = 4'000'000;
    static constexpr std::size_t least_gaps = 64;

    struct Totals {
        std::uint64_t received = 0;
        std::uint64_t late = 0;
    };

    /// With `has_one_clock`, the same clock stamps the packets as they leave and as they come.
    explicit Meter(bool has_one_clock) : has_one_clock_(has_one_clock) {}

    /// Returns its place, which counts from 0.
    std::uint32_t add_flow(std::string_view name);
    FlowFacts& facts(std::uint32_t flow) { return facts_[flow]; }
    std::size_t flows() const { return flows_.size(); }

    void prefetch(std::uint32_t flow) const {
        __builtin_prefetch(&flows_[flow]);
        __builtin_prefetch(&flows_[flow].playout + 1);
    }

    void add(std::uint32_t flow, const Arrival& arrival);

    Totals totals() const;
    /// One for each row.
    std::vector<Measurement> measurements() const;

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
        ArrivalCounts counts;
        /// The gaps that its flows no longer keep open.
        LossRuns settled;
        DelayHistogram delays;
        /// Of the packets that had a budget.
        DelayHistogram spent;
    };

    bool has_one_clock_;
    std::vector<Flow> flows_;
    std::vector<FlowFacts> facts_;
    std::vector<Row> rows_;
    std::map<std::string, std::uint32_t, std::less<>> row_places_;
    std::size_t most_gaps_ = 0;
};

}  // namespace hoplax::loadgen
