#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "tools/report/sweep.hpp"

namespace hoplax {
namespace {

/// Runs that may be set against each other, as they have the same value of a sweep.
using Rivals = std::vector<const RunSummary*>;

bool intervals_overlap(const FlowSummary& one, const FlowSummary& other) {
    return one.missed_error && other.missed_error &&
           std::abs(one.missed - other.missed) <= *one.missed_error + *other.missed_error;
}

/// Whether the shares are within two standard deviations, if packets miss in bursts of five.
bool too_few_to_tell(const FlowSummary& one, const FlowSummary& other) {
    constexpr double burst = 5;
    const auto variance = [](const FlowSummary& flow) {
        return burst * flow.missed * (1 - flow.missed) /
               static_cast<double>(std::max<std::uint64_t>(flow.sent, 1));
    };
    return std::abs(one.missed - other.missed) <= 2 * std::sqrt(variance(one) + variance(other));
}

/// Rivals in the order of their misses. Those that cannot be told from the best are its equals.
struct Standing {
    explicit Standing(Rivals rivals) {
        std::ranges::stable_sort(rivals, {},
                                 [](const RunSummary* run) { return run->total.missed; });
        const FlowSummary& best = rivals.front()->total;
        for (const RunSummary* run : rivals) {
            const bool ties =
                intervals_overlap(best, run->total) || too_few_to_tell(best, run->total);
            (ties ? leaders : rest).push_back(run);
        }
    }

    bool none_missed() const { return rest.empty() && leaders.back()->total.missed == 0; }

    Rivals leaders;
    Rivals rest;
};

/// "a, b and c". A long list is cut short.
template <class Item, class Text>
std::string in_words(const std::vector<Item>& items, Text text_of) {
    constexpr std::size_t most = 6;
    std::string text;
    for (std::size_t i = 0; i < std::min(items.size(), most); ++i) {
        text += (i == 0 ? "" : (i + 1 == items.size() ? " and " : ", ")) + text_of(items[i]);
    }
    return items.size() > most ? fmt::format("{} and {} more", text, items.size() - most) : text;
}

std::string shares_of(const Rivals& runs) {
    return in_words(runs, [](const RunSummary* run) {
        return fmt::format("{} under {}", percent(run->total.missed), series_of(*run));
    });
}

std::string names_of(const Rivals& runs) {
    return in_words(runs, [](const RunSummary* run) { return series_of(*run); });
}

std::string why_they_tie(const Rivals& leaders) {
    const FlowSummary& best = leaders.front()->total;
    if (best.missed == leaders.back()->total.missed) {
        return "";
    }
    const bool overlap = std::ranges::all_of(
        leaders, [&](const RunSummary* run) { return intervals_overlap(best, run->total); });
    return overlap ? ", and their confidence intervals overlap"
                   : ", which is too few packets to tell them apart";
}

std::string on_rivals(const Standing& standing) {
    const auto& [leaders, rest] = standing;
    if (standing.none_missed()) {
        return "No packet was lost or late in any run.";
    }
    const std::string best = percent(leaders.front()->total.missed);
    std::string text;
    if (leaders.size() == 1) {
        text = fmt::format(
            "{} missed the fewest deadlines: {} of the packets were lost or late, against {}.",
            names_of(leaders), best, shares_of(rest));
    } else {
        const std::string worst = percent(leaders.back()->total.missed);
        text = fmt::format("{} tie: {} of the packets were lost or late{}.", names_of(leaders),
                           best == worst ? best : best + " to " + worst, why_they_tie(leaders));
        text += rest.empty() ? "" : fmt::format(" The rest missed more: {}.", shares_of(rest));
    }
    const auto hl = std::ranges::find_if(
        rest, [](const RunSummary* run) { return same_letters(run->name, "hl"); });
    return hl == rest.end()
               ? text
               : fmt::format("{} So hl lost here, with {}.", text, percent((*hl)->total.missed));
}

/// The values of a sweep at which the same policies lead.
struct Outcome {
    std::string words;
    std::vector<Standing> standings;

    std::string text() const {
        const auto value_of = [](const Standing& at) { return at.leaders[0]->setup.swept_value; };
        const Standing& last = standings.back();
        Rivals all = last.leaders;
        all.insert(all.end(), last.rest.begin(), last.rest.end());
        const std::string figures =
            standings.size() == 1 ? shares_of(all) : "at " + value_of(last) + ", " + shares_of(all);
        return fmt::format("With {} at {}, {}{}.", all[0]->setup.swept_key,
                           in_words(standings, value_of), words,
                           last.none_missed() ? "" : " (" + figures + ")");
    }
};

std::string outcome_in_words(const Standing& standing) {
    if (standing.none_missed()) {
        return "no packet was lost or late";
    }
    Rivals leaders = standing.leaders;
    std::ranges::sort(leaders);  // as they were run, whichever was ahead by chance
    return names_of(leaders) + (leaders.size() == 1 ? " missed the fewest deadlines"
                                                    : " tie within the margin of error");
}

std::string on_sweep(const std::vector<Rivals>& values) {
    constexpr std::size_t most_outcomes = 4;
    std::vector<Outcome> outcomes;
    for (const Rivals& rivals : values) {
        const Standing standing(rivals);
        const std::string words = outcome_in_words(standing);
        const auto known = std::ranges::find(outcomes, words, &Outcome::words);
        (known != outcomes.end() ? *known : outcomes.emplace_back(Outcome{words, {}}))
            .standings.push_back(standing);
    }
    if (outcomes.size() > most_outcomes) {
        return fmt::format("Which policy misses the fewest deadlines depends on {}; see the table.",
                           values[0][0]->setup.swept_key);
    }
    std::string text;
    for (const Outcome& outcome : outcomes) {
        text += (text.empty() ? "" : " ") + outcome.text();
    }
    return text;
}

/// A lone policy has no rival, so this only says how its misses range.
std::string on_one_series(const Rivals& runs) {
    const auto [least, most] =
        std::ranges::minmax(runs, {}, [](const RunSummary* run) { return run->total.missed; });
    if (most->total.missed == 0) {
        return fmt::format("No packet was lost or late{}.", runs.size() > 1 ? " in any run" : "");
    }
    if (least->total.missed == most->total.missed) {
        return fmt::format("{} of the packets were lost or late{}.", percent(most->total.missed),
                           runs.size() > 1 ? " in each run" : "");
    }
    return fmt::format(
        "Under {}, the packets that were lost or late range from {} with {} at {}, to {} at {}.",
        series_of(*least), percent(least->total.missed), least->setup.swept_key,
        least->setup.swept_value, percent(most->total.missed), most->setup.swept_value);
}

std::string on_packets(const Runs& runs) {
    Rivals judged;
    std::vector<Rivals> values;
    for (const RunSummary& run : runs) {
        if (!run.setup.is_prediction) {
            const auto known =
                std::ranges::find(values, run.setup.swept_value,
                                  [](const Rivals& at) { return at.front()->setup.swept_value; });
            (known != values.end() ? *known : values.emplace_back()).push_back(&run);
            judged.push_back(&run);
        }
    }
    if (judged.empty()) {
        return "Nothing was measured.";
    }
    if (judged.size() == 1 && runs.size() == 2) {
        return fmt::format("{} The simulator predicts {}.", on_one_series(judged),
                           percent(runs.back().total.missed));
    }
    if (values.size() == judged.size()) {
        return on_one_series(judged);
    }
    return is_sweep(runs) ? on_sweep(values) : on_rivals(Standing(judged));
}

/// What holds up a sender for that long holds up a router on the same machine too.
std::string on_stalls(const Runs& runs) {
    Rivals stalled;
    for (const RunSummary& run : runs) {
        const FlowSummary& total = run.total;
        if (total.missed > 0 && total.deadline && total.sender_lateness &&
            in_milliseconds(total.sender_lateness->max) > *total.deadline / 4) {
            stalled.push_back(&run);
        }
    }
    return stalled.empty()
               ? ""
               : fmt::format(" The sender's machine stalled under {}, which may have added misses.",
                             in_words(stalled, [](const RunSummary* run) { return run->name; }));
}

}  // namespace

std::string verdict(const Runs& runs) {
    const bool has_doubt =
        std::ranges::any_of(runs, [](const RunSummary& run) { return run.total.tail_is_unknown; });
    const bool has_refusals = std::ranges::any_of(runs, [](const RunSummary& run) {
        return std::ranges::any_of(run.calls, &CallCounts::refused);
    });
    return on_packets(runs) + on_stalls(runs) +
           (has_doubt ? " A sender's final count is missing, so the truth may differ." : "") +
           (has_refusals ? " Some calls were refused, and sent no packets to miss." : "");
}

}  // namespace hoplax
