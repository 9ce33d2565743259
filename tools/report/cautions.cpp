#include "tools/report/cautions.hpp"

#include <algorithm>

namespace hoplax {
namespace {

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
        notes.push_back(estimate + "; --correct-clocks takes that out of the delays");
    } else {
        notes.push_back(estimate);
    }
}

void caution_on_budgets(std::span<const FlowRecord* const> flows, Notes& notes) {
    const auto note = [&](auto test, std::string_view text) {
        if (const auto count = std::ranges::count_if(flows, test); count != 0) {
            notes.push_back(fmt::format("for {} of {} flows {}", count, flows.size(), text));
        }
    };
    note(&FlowRecord::is_judged_by_budgets,
         "the clocks cannot be trusted, so late and queueing come from the budgets; those do not "
         "see plain routers, hosts, or links without a link_delay, and so may miss packets that "
         "were late");
    note(&FlowRecord::has_routers_budgets,
         "a router may have set the budget, so the time in routers counts from the flow's least");
    note(
        &FlowRecord::is_overcharged,
        "the budgets were charged more than the whole delay, so the time in routers is too high if "
        "a router replaced them, or a link_delay is too long");
    note([](const FlowRecord* flow) { return !flow->spent.empty() && !flow->has_budgets(); },
         "only some packets came with a budget, so the budgets are not used");
}

void caution_on_voice(std::span<const FlowRecord* const> flows, Notes& notes) {
    std::map<std::string_view, std::size_t> obstacles;
    for (const FlowRecord* flow : flows) {
        if (const std::string_view why = VoiceEstimate::obstacle(*flow);
            !flow->codec.empty() && !why.empty()) {
            ++obstacles[why];
        }
    }
    if (const auto count = std::ranges::count_if(flows, &FlowRecord::has_relative_times);
        count != 0) {
        notes.push_back(fmt::format(
            "for {} of {} flows no RTCP told when the packets were sent, so delays count from the "
            "least among the first",
            count, flows.size()));
    }
    for (const auto& [why, count] : obstacles) {
        notes.push_back(
            fmt::format("for {} of {} flows there is no MOS, as {}", count, flows.size(), why));
    }
}

void caution_on_tails(std::span<const FlowRecord* const> flows, Notes& notes) {
    std::size_t unended = 0;
    std::uint64_t due = 0;
    for (const FlowRecord* flow : flows) {
        unended += flow->tail_is_known() ? 0 : 1;
        due += flow->tail_is_known() ? 0 : flow->sent() - flow->numbers_end;
    }
    if (unended == 0) {
        return;
    }
    notes.push_back(fmt::format(
        "for {} of {} flows the log lacks the sender's count, so the tail is unknown: {}{}",
        unended, flows.size(),
        due == 0
            ? "packets lost after the last arrival are not seen, and the truth may be far worse"
            : fmt::format("{} packets that were due after the last arrival count as lost, "
                          "though either end may have been stopped",
                          due),
        flows.front()->played
            ? ""
            : "; `send --record` and `report --sender` settle that, unless the sender was killed"));
}

}  // namespace

Notes cautions(const RunSummary& run, std::span<const FlowRecord* const> flows) {
    Notes notes;
    caution_on_clocks(run, notes);
    caution_on_budgets(flows, notes);
    caution_on_voice(flows, notes);
    caution_on_tails(flows, notes);
    if (const auto& late = run.total.sender_lateness;
        late && late->p99 > std::chrono::milliseconds(1)) {
        notes.push_back(fmt::format(
            "the sender was {:.1f} ms behind its schedule at p99, and up to {:.1f} ms; that is not "
            "part of the delays, and changes the traffic",
            in_milliseconds(late->p99), in_milliseconds(late->max)));
    }
    std::uint64_t timed = 0;
    for (const FlowRecord* flow : flows) {
        timed += flow->timed_from_departure;
    }
    if (timed != 0) {
        notes.push_back(
            fmt::format("{} of {} delays count from when the packet left the sender's host", timed,
                        run.total.received));
    }
    if (run.socket_overflows != 0) {
        notes.push_back(fmt::format(
            "the receiver's own socket dropped {} datagrams; they are among the {} lost, and the "
            "network lost about {}",
            run.socket_overflows, run.total.lost,
            run.total.lost - std::min(run.total.lost, run.socket_overflows)));
    }
    return notes;
}

}  // namespace hoplax
