#pragma once

#include <nlohmann/json_fwd.hpp>

#include "text/table.hpp"
#include "tools/report/summary.hpp"

/// Runs, side by side, in each of the forms that users ask for.
namespace hoplax {

using Runs = std::vector<RunSummary>;

/// One flow's summaries, in each run that has it.
struct FlowAcrossRuns {
    std::string name;
    /// By the run's place.
    std::map<std::size_t, const FlowSummary*> in_run;
};

/// Its name, unless that could be taken for the total.
std::string label_of(const FlowSummary& flow);

/// The flows by name, then the total unless each run's one flow says it all.
std::vector<FlowAcrossRuns> flows_across(const Runs& runs);

/// With its confidence interval, if it has one.
std::string missed_cell(const FlowSummary& flow);

Table delay_table(const Runs& runs);
Table detail_table(const Runs& runs);
/// It has no rows unless a run has calls.
Table calls_table(const Runs& runs);

/// What the tables' marks mean, and each run's notes.
Notes table_legend(const Runs& runs);
Notes run_notes(const Runs& runs);

nlohmann::ordered_json runs_json(const Runs& runs);
nlohmann::ordered_json calls_json(const CallCounts& calls);
std::string runs_csv(const Runs& runs);

/// What the runs come to, in a sentence or a few. It sets policies against each other only at the
/// same value of a sweep, and leaves out predictions.
std::string verdict(const Runs& runs);

/// What each of the runs' policies does, in plain words.
Notes policy_legend(const Runs& runs);

struct PageText {
    std::string title;
    /// How the runs were made.
    Notes method;
    /// HTML that goes before the tables.
    std::string lead;
    /// It opens the page. If it is empty, the runs' `verdict` does.
    std::string headline;
    /// Paragraphs on what was run, with blank lines between. An indented one keeps its layout.
    std::string about;
};

/// With no runs, the page has only the `text`.
std::string runs_html(const Runs& runs, const PageText& text);

}  // namespace hoplax
