#include "tools/scenario/calls.hpp"

#include "tools/source/random.hpp"

namespace hoplax {

std::vector<Call> draw_calls(const Scenario& scenario) {
    constexpr Duration for_ever = Duration::max() / 2;
    std::vector<Call> calls;
    for (std::uint64_t stream = std::uint64_t{1} << 32;
         const Scenario::Flow& flow : scenario.flows) {
        ++stream;
        if (!flow.calls) {
            calls.insert(calls.end(), flow.stream ? flow.count : 0, {&flow, {}, for_ever});
            continue;
        }
        Random random(scenario.seed, stream);
        const Duration gap = from_seconds(1 / flow.calls->per_second);
        for (Duration time = random.exponential(gap); time < scenario.duration;
             time += random.exponential(gap)) {
            calls.push_back({&flow, time, random.exponential(flow.calls->holding)});
        }
    }
    std::ranges::stable_sort(calls, {}, &Call::arrives);
    return calls;
}

double expected_calls(const Scenario& scenario) {
    double calls = 0;
    for (const Scenario::Flow& flow : scenario.flows) {
        calls += flow.calls ? flow.calls->per_second * in_seconds(scenario.duration)
                            : static_cast<double>(flow.stream ? flow.count : 0);
    }
    return calls;
}

CallLedger::CallLedger(const Scenario& scenario) : scenario_(scenario) {
    for (const Scenario::Flow& flow : scenario.flows) {
        if (flow.is_called() && places_.try_emplace(flow.name, counts.size()).second) {
            counts.push_back({flow.name});
        }
    }
}

CallCounts* CallLedger::counts_of(const Call& call) {
    return call.flow->calls && call.arrives < scenario_.warmup
               ? nullptr
               : &counts[places_.at(call.flow->name)];
}

CallCounts::Sums* CallLedger::sums_of(const Call& call) {
    CallCounts* counts = counts_of(call);
    const double share = in_seconds(call.arrives - scenario_.warmup) /
                         in_seconds(scenario_.duration - scenario_.warmup);
    const auto batch = static_cast<std::size_t>(std::max(share, 0.0) * batch_count);
    return counts != nullptr ? &counts->batches[std::min(batch, batch_count - 1)] : nullptr;
}

void CallLedger::note_refusal(const Call& call, const std::string& router) {
    if (CallCounts::Sums* sums = sums_of(call)) {
        ++sums->offered;
        ++sums->refused;
        ++counts_of(call)->refused_by[router];
    }
}

void CallLedger::note_carried(const Call& call, Duration until, Duration done, bool has_ended) {
    if (CallCounts::Sums* sums = sums_of(call)) {
        const double seconds = in_seconds(until - call.arrives);
        ++sums->offered;
        sums->seconds += seconds;
        sums->seconds_done += in_seconds(done);
        sums->ended += has_ended ? 1 : 0;
        sums->seconds_of_ended += has_ended ? seconds : 0;
    }
}

}  // namespace hoplax
