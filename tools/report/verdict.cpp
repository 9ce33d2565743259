#include <fmt/format.h>

#include <algorithm>

#include "tools/report/print.hpp"

namespace hoplax {

namespace {

std::string on_packets(const Runs& runs) {
    const auto missed = [](const RunSummary& run) { return run.total.missed; };
    const RunSummary& best = *std::ranges::min_element(runs, {}, missed);
    const RunSummary& worst = *std::ranges::max_element(runs, {}, missed);
    const std::string doubt =
        std::ranges::any_of(runs, [](const RunSummary& run) { return run.total.tail_is_unknown; })
            ? " A sender's final count is missing, so the truth may differ."
            : "";
    if (worst.total.missed == 0) {
        return fmt::format("No packet was lost or late{}.{}", runs.size() > 1 ? " in any run" : "",
                           doubt);
    }
    if (best.total.missed == worst.total.missed) {
        return fmt::format("{} of the packets were lost or late{}.{}", percent(best.total.missed),
                           runs.size() > 1 ? " in each run" : "", doubt);
    }
    std::string text =
        fmt::format("{} missed the fewest deadlines, {}, and {} the most, {}.", best.name,
                    percent(best.total.missed), worst.name, percent(worst.total.missed));
    const auto hl = std::ranges::find_if(
        runs, [](const RunSummary& run) { return same_letters(run.name, "hl"); });
    if (hl != runs.end() && hl->total.missed > best.total.missed) {
        text += fmt::format(" So hl lost here, with {}.", percent(hl->total.missed));
    }
    if (best.total.missed_error && worst.total.missed_error &&
        worst.total.missed - best.total.missed <
            *best.total.missed_error + *worst.total.missed_error) {
        text += " Their confidence intervals overlap.";
    }
    return text + doubt;
}

}  // namespace

std::string verdict(const Runs& runs) {
    const bool has_refusals = std::ranges::any_of(runs, [](const RunSummary& run) {
        return std::ranges::any_of(run.calls, &CallCounts::refused);
    });
    return on_packets(runs) +
           (has_refusals ? " Some calls were refused, and sent no packets to miss." : "");
}

}  // namespace hoplax
