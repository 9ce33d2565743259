#pragma once

#include "tools/report/call_counts.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// One that is offered.
struct Call {
    const Scenario::Flow* flow;
    Duration arrives;
    /// At its full rate. Squeezed, it lasts longer.
    Duration holding;
};

/// A scenario's calls, in order of arrival: the same in the simulator and the lab. A flow that
/// reserves and has no `calls` offers `count` of them at the start, which never end.
std::vector<Call> draw_calls(const Scenario& scenario);

/// Over a run.
double expected_calls(const Scenario& scenario);

/// Notes what becomes of the calls, by their flows' names.
class CallLedger {
public:
    explicit CallLedger(const Scenario& scenario);

    /// Null for a call of the warm-up.
    CallCounts* counts_of(const Call& call);

    void note_refusal(const Call& call, const std::string& router);
    /// It has ended, or the run has. `done` is how much of its holding time it got through.
    void note_carried(const Call& call, Duration until, Duration done, bool has_ended);

    std::vector<CallCounts> counts;

private:
    CallCounts::Sums* sums_of(const Call& call);

    const Scenario& scenario_;
    std::map<std::string_view, std::size_t> places_;
};

}  // namespace hoplax
