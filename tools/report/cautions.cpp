#include "tools/report/cautions.hpp"

#include <algorithm>
#include <functional>

namespace hoplax {
namespace {

using Measurements = std::span<const Measurement>;

/// Adds "for 2 of 5 flows", and the `text`, if there are any of which the `test` holds.
void caution_on_flows(Measurements all, const std::function<bool(const Measurement&)>& test,
                      std::string_view text, Notes& notes) {
    std::size_t flows = 0;
    std::size_t found = 0;
    for (const Measurement& one : all) {
        flows += one.flows.size();
        found += test(one) ? one.flows.size() : 0;
    }
    if (found != 0) {
        notes.push_back(fmt::format("for {} of {} flows {}", found, flows, text));
    }
}

void caution_on_clocks(const RunSummary& run, Notes& notes) {
    if (run.total.negative_delays != 0) {
        notes.push_back(fmt::format(
            "{} delays are negative, so the two hosts' clocks disagree; delays{} are off by as "
            "much, and queueing delay is not",
            run.total.negative_delays, run.total.is_judged_by_budgets ? "" : " and lateness"));
    }
    const auto& clock = run.total.clock;
    if (!clock) {
        return;
    }
    const std::string estimate = fmt::format(
        "the receiver's clock is {:+.3f} ms from the sender's, to within {:.3f} ms{}",
        in_milliseconds(clock->offset), in_milliseconds(clock->bound),
        clock->drift == 0
            ? ""
            : fmt::format(", and drifts by {:+.1f} ppm", static_cast<double>(clock->drift) / 1000));
    if (run.clocks_corrected) {
        notes.push_back(estimate + "; delays are corrected for that");
    } else if (std::chrono::abs(clock->offset) > clock->bound || clock->drift != 0) {
        notes.push_back(estimate + "; `report --correct-clocks` takes that out of the delays");
    } else {
        notes.push_back(estimate);
    }
}

void caution_on_budgets(Measurements all, Notes& notes) {
    caution_on_flows(
        all, &Measurement::is_judged_by_budgets,
        "the clocks cannot be trusted, so late and queueing come from the budgets; those do not "
        "see plain routers, hosts, or links without a link_delay, and so may miss packets that "
        "were late",
        notes);
    caution_on_flows(all, &Measurement::has_routers_budgets,
                     "a router may have set the budget, or a path_delay have come off it, so the "
                     "time in routers counts from the flow's least",
                     notes);
    caution_on_flows(
        all, &Measurement::is_overcharged,
        "the budgets were charged more than the whole delay, so the time in routers is too high if "
        "a router replaced them, or a link_delay is too long",
        notes);
    caution_on_flows(
        all, [](const Measurement& one) { return !one.spent.empty() && !one.has_budgets(); },
        "only some packets came with a budget, so the budgets are not used", notes);
}

void caution_on_voice(Measurements all, Notes& notes) {
    caution_on_flows(
        all, [](const Measurement& one) { return one.flows.front().facts->has_relative_times; },
        "no RTCP told when the packets were sent, so delays count from the least among the first",
        notes);
    const auto obstacle_of = [](const Measurement& one) {
        const bool is_voice = one.record != nullptr && !one.record->codec.empty();
        return is_voice ? VoiceEstimate::obstacle(*one.record) : "";
    };
    std::set<std::string_view> obstacles;
    for (const Measurement& one : all) {
        obstacles.insert(obstacle_of(one));
    }
    obstacles.erase("");
    for (const std::string_view why : obstacles) {
        caution_on_flows(
            all, [&](const Measurement& one) { return obstacle_of(one) == why; },
            fmt::format("there is no MOS, as {}", why), notes);
    }
}

void caution_on_heads(Measurements all, Notes& notes) {
    std::uint64_t unheard = 0;
    for (const Measurement& one : all) {
        for (const Measurement::Flow& flow : one.flows) {
            unheard += flow.facts->unheard;
        }
    }
    if (unheard != 0) {
        notes.push_back(fmt::format(
            "{} packets were sent before the first one heard; they do not count as lost, since the "
            "sender seems to have begun before the listener",
            unheard));
    }
}

void caution_on_tails(Measurements all, Notes& notes) {
    std::size_t flows = 0;
    std::size_t unended = 0;
    std::uint64_t due = 0;
    for (const Measurement& one : all) {
        for (const Measurement::Flow& flow : one.flows) {
            ++flows;
            unended += flow.tail_is_known() ? 0 : 1;
            due += flow.tail_is_known() ? 0 : flow.sent() - flow.numbers_end;
        }
    }
    if (unended == 0) {
        return;
    }
    notes.push_back(fmt::format(
        "for {} of {} flows the run lacks the sender's count, so the tail is unknown: {}", unended,
        flows,
        due == 0
            ? "packets lost after the last arrival are not seen, and the truth may be far worse"
            : fmt::format("{} packets that were due after the last arrival count as lost, "
                          "though either end may have been stopped",
                          due)));
}

void caution_on_sender(const FlowSummary& total, Notes& notes) {
    if (const auto& late = total.sender_lateness;
        late && late->p99 > std::chrono::milliseconds(1)) {
        notes.push_back(fmt::format(
            "the sender was {:.1f} ms behind its schedule at p99, and up to {:.1f} ms; that is not "
            "part of the delays, and changes the traffic",
            in_milliseconds(late->p99), in_milliseconds(late->max)));
    }
}

void caution_on_receiver(const RunSummary& run, Measurements all, Notes& notes) {
    std::uint64_t timed = 0;
    std::uint64_t too_old = 0;
    for (const Measurement& one : all) {
        timed += one.counts->timed_from_departure;
        too_old += one.counts->too_old;
    }
    if (timed != 0) {
        notes.push_back(
            fmt::format("{} of {} delays count from when the packet left the sender's host", timed,
                        run.total.received));
    }
    if (too_old != 0) {
        notes.push_back(fmt::format(
            "{} packets came so far out of order that they cannot be told from duplicates; they "
            "are left out, and the first copies among them count as lost",
            too_old));
    }
    if (run.socket_overflows != 0) {
        notes.push_back(fmt::format(
            "the receiver's own socket or device dropped {} packets; up to as many of the {} lost "
            "are its fault, and the network lost at least {}",
            run.socket_overflows, run.total.lost,
            run.total.lost - std::min(run.total.lost, run.socket_overflows)));
    }
}

}  // namespace

Notes cautions(const RunSummary& run, std::span<const Measurement> measurements) {
    Notes notes;
    caution_on_clocks(run, notes);
    caution_on_budgets(measurements, notes);
    caution_on_voice(measurements, notes);
    caution_on_heads(measurements, notes);
    caution_on_tails(measurements, notes);
    caution_on_sender(run.total, notes);
    caution_on_receiver(run, measurements, notes);
    return notes;
}

}  // namespace hoplax
