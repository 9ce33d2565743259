#pragma once

#include "tools/report/arrival_counts.hpp"
#include "tools/report/distribution.hpp"
#include "tools/report/flow_facts.hpp"
#include "tools/report/number_set.hpp"

namespace hoplax {

struct FlowRecord;

/// What a report is made from: one flow of a log or a simulation, or one row of `load`'s flows.
/// It refers to what was recorded, which must outlive it.
struct Measurement {
    struct Flow {
        std::uint64_t sent() const { return facts->sent_given(numbers_end); }
        bool tail_is_known() const { return facts->stated_sent == sent(); }

        const FlowFacts* facts;
        /// One more than the highest number that came.
        std::uint64_t numbers_end;
        std::uint64_t too_late_to_play;
        /// Of the playout delays of all its arrivals, in nanoseconds.
        double playout_sum;
    };

    bool has_budgets() const { return !delays.empty() && spent.count() == delays.count(); }

    /// Whether its budgets started from another size than its deadline, as far as can be told.
    bool has_routers_budgets() const;

    /// What to take off the budgets that were spent. Where a router gave them, their size at the
    /// start is not known.
    Duration spent_origin() const { return has_routers_budgets() ? spent.least() : Duration(); }

    /// Whether even its quickest packet was charged more than it took, by the clocks.
    bool is_overcharged() const;

    /// Whether it has budgets, and nothing shows that the two ends' clocks agree.
    bool is_judged_by_budgets() const;

    /// The packets that were late, by whichever it is judged by.
    std::uint64_t late() const;

    /// The row of the report that it goes into.
    std::string_view name;
    const ArrivalCounts* counts;
    MeasuredTimes delays;
    /// Of the packets with a budget.
    MeasuredTimes spent;
    /// In queues, where a simulator knows them.
    MeasuredTimes waits;
    /// One clock timed both ends, or the delays are corrected for the difference.
    bool has_one_clock = false;
    std::vector<Flow> flows;
    LossRuns loss_runs;
    /// Where each packet was kept. An estimate for voice needs that.
    const FlowRecord* record = nullptr;
};

}  // namespace hoplax
