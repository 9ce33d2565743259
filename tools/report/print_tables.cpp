#include <algorithm>
#include <utility>

#include "tools/report/print.hpp"

namespace hoplax {
namespace {

std::string time_cell(std::optional<double> milliseconds) {
    if (!milliseconds) {
        return "-";
    }
    return fmt::format("{:.{}f}", *milliseconds,
                       std::abs(*milliseconds) < 1 && *milliseconds != 0 ? 3 : 2);
}

std::string spread_cell(const std::optional<Spread>& spread, double Spread::*which) {
    return time_cell(spread ? std::optional((*spread).*which) : std::nullopt);
}

std::string plus_or_minus(std::optional<double> half_width) {
    return half_width ? fmt::format(" \u00b1{:.2f}", *half_width) : "";
}

std::string percentile_cell(const std::optional<Spread>& spread, Percentile which,
                            std::uint64_t count) {
    return spread ? time_cell(spread->at.at(which)) + (which.is_shaky(count) ? "*" : " ") : "- ";
}

std::string delay_cell(const FlowSummary& flow, Percentile which) {
    const std::string cell = percentile_cell(flow.delay, which, flow.received);
    const auto error = flow.delay_errors.find(which);
    return error == flow.delay_errors.end() ? cell : cell + plus_or_minus(error->second).substr(1);
}

std::string with_loss_cell(const FlowSummary& flow, Percentile which) {
    const auto delay = flow.delay_with_loss.at(which);
    return (delay || flow.sent == 0 ? time_cell(delay) : "never") +
           (which.is_shaky(flow.sent) ? "*" : " ");
}

Percentiles shown_percentiles(const Runs& runs, const Percentiles& usual) {
    return runs.front().chosen.empty() ? usual : runs.front().chosen;
}

/// The first of the columns has the `title` above it.
void add_headings(Table::Row& headings, std::string title, const Percentiles& percentiles) {
    for (const Percentile percentile : percentiles) {
        headings.push_back(std::exchange(title, "") + percentile.name() + ' ');
    }
}

bool any_flow(const Runs& runs, auto test) {
    return std::ranges::any_of(
        runs, [&](const RunSummary& run) { return std::ranges::any_of(run.flows, test); });
}

bool has_voice(const Runs& runs) {
    return any_flow(runs, [](const FlowSummary& flow) { return flow.voice.has_value(); });
}

template <class Cells>
Table table_of(const Runs& runs, const Table::Row& headings, Cells cells) {
    Table table{{"<flow"}, {}};
    if (runs.size() > 1) {
        table.headings.emplace_back("<run");
    }
    table.headings.insert(table.headings.end(), headings.begin(), headings.end());
    for (const FlowAcrossRuns& flow : flows_across(runs)) {
        for (const auto& [run, summary] : flow.in_run) {
            Table::Row& row = table.rows.emplace_back(1, flow.name);
            if (runs.size() > 1) {
                row.push_back(runs[run].name);
            }
            std::ranges::copy(cells(*summary), std::back_inserter(row));
        }
    }
    return table;
}

}  // namespace

std::string label_of(const FlowSummary& flow) {
    return same_letters(flow.name, "total") ? flow.name + " (a flow)" : flow.name;
}

std::vector<FlowAcrossRuns> flows_across(const Runs& runs) {
    std::vector<FlowAcrossRuns> flows;
    std::map<std::string_view, std::size_t> places;
    FlowAcrossRuns total{"total", {}};
    for (std::size_t run = 0; run < runs.size(); ++run) {
        for (const FlowSummary& flow : runs[run].flows) {
            const auto [place, is_new] = places.try_emplace(flow.name, flows.size());
            (is_new ? flows.emplace_back(FlowAcrossRuns{label_of(flow), {}}) : flows[place->second])
                .in_run[run] = &flow;
        }
        total.in_run[run] = &runs[run].total;
    }
    if (flows.size() != 1) {
        flows.push_back(total);
    }
    return flows;
}

std::string missed_cell(const FlowSummary& flow) {
    const double error = 100 * flow.missed_error.value_or(0);
    return percent(flow.missed) + (flow.tail_is_unknown ? "?" : "") +
           (flow.missed_error ? fmt::format(" \u00b1{:.{}g}", error, error < 99 ? 2 : 3) : "");
}

Table delay_table(const Runs& runs) {
    const Percentiles delays = shown_percentiles(runs, {p50, p99, p99_9});
    const Percentile waits = *shown_percentiles(runs, {p99}).rbegin();
    Table::Row headings{"sent", "lost", "late", "missed", "delay\nmean"};
    add_headings(headings, "", delays);
    headings.insert(headings.end(), {"max", "queueing\nmean", waits.name() + ' '});
    const bool has_budgets = std::ranges::any_of(
        runs, [](const RunSummary& run) { return run.total.in_routers.has_value(); });
    if (has_budgets) {
        headings.insert(headings.end(), {"in routers\nmean", waits.name() + ' '});
    }
    const bool shows_mos = has_voice(runs);
    if (shows_mos) {
        headings.emplace_back("MOS\nestimate");
    }
    return table_of(runs, headings, [&](const FlowSummary& flow) {
        Table::Row row{std::to_string(flow.sent), std::to_string(flow.lost),
                       std::to_string(flow.late), missed_cell(flow),
                       spread_cell(flow.delay, &Spread::mean)};
        for (const Percentile percentile : delays) {
            row.push_back(delay_cell(flow, percentile));
        }
        row.insert(row.end(),
                   {spread_cell(flow.delay, &Spread::max),
                    spread_cell(flow.queueing, &Spread::mean) + plus_or_minus(flow.queueing_error),
                    percentile_cell(flow.queueing, waits, flow.received)});
        if (has_budgets) {
            row.insert(row.end(), {spread_cell(flow.in_routers, &Spread::mean),
                                   percentile_cell(flow.in_routers, waits, flow.received)});
        }
        if (shows_mos) {
            row.push_back(flow.voice ? fmt::format("{:.2f}{}", flow.voice->mos,
                                                   flow.tail_is_unknown ? "?" : "")
                                     : "-");
        }
        return row;
    });
}

Table detail_table(const Runs& runs) {
    const Percentiles delays = shown_percentiles(runs, {p99, p99_9});
    Table::Row headings;
    add_headings(headings, "with loss\n", delays);
    headings.insert(headings.end(),
                    {"jitter", "dupli-\ncates", "re-\nordered", "loss run\nmean",
                     "loss after\na loss", "playout\ndelay", "loss", "sender\nlate p99"});
    return table_of(runs, headings, [&](const FlowSummary& flow) {
        Table::Row row;
        for (const Percentile percentile : delays) {
            row.push_back(with_loss_cell(flow, percentile));
        }
        row.insert(row.end(),
                   {time_cell(flow.jitter), std::to_string(flow.duplicates),
                    std::to_string(flow.reordered), figure(flow.loss_run_mean),
                    percent(flow.conditional_loss), time_cell(flow.playout_delay),
                    percent(flow.playout_loss),
                    time_cell(flow.sender_lateness
                                  ? std::optional(in_milliseconds(flow.sender_lateness->p99))
                                  : std::nullopt)});
        return row;
    });
}

Notes table_legend(const Runs& runs) {
    Notes legend{"Times are in milliseconds. Missed is lost plus late."};
    const Percentile highest = *shown_percentiles(runs, {p99_9}).rbegin();
    if (any_flow(runs, [&](const FlowSummary& flow) { return highest.is_shaky(flow.received); })) {
        legend.emplace_back("* Too few samples: fewer than ten lie beyond this percentile.");
    }
    if (any_flow(runs, [](const FlowSummary& flow) { return flow.tail_is_unknown; })) {
        legend.emplace_back(
            "? The sender's final count is missing, so this may be wrong either way.");
    }
    if (any_flow(runs, [](const FlowSummary& flow) { return flow.missed_error.has_value(); })) {
        legend.emplace_back(fmt::format("\u00b1 gives a 95% confidence interval{}.",
                                        runs.front().repeats > 1
                                            ? fmt::format(", from {} repeats", runs.front().repeats)
                                            : ""));
    }
    if (has_voice(runs)) {
        legend.emplace_back(
            "MOS is estimated by the E-model, from delay and loss after playout; G.711 at its "
            "best has 4.41.");
    }
    return legend;
}

Notes run_notes(const Runs& runs) {
    Notes notes;
    for (const RunSummary& run : runs) {
        for (const std::string& note : run.notes) {
            notes.push_back(run.name + ": " + note);
        }
    }
    return notes;
}

}  // namespace hoplax
