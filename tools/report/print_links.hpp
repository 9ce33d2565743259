#pragma once

#include "tools/report/print.hpp"

/// Each link's figures. All of these are empty for runs that have no links.
namespace hoplax {

/// None if it sent nothing, or nobody counted.
std::optional<double> mean_wait_ms(const LinkFigures& link);

/// The place among the run's links of the one that dropped or made late the most packets, or else
/// of the one with the highest load. None if there is neither.
std::optional<std::size_t> bottleneck_of(const RunSummary& run);

/// A sentence that names it, for the run that missed the most.
std::string on_bottleneck(const Runs& runs);

/// A row for each run and each link that it used, worst first, and at most `most_each` for a run.
/// A figure that no run has gets no column.
Table links_table(const Runs& runs, std::size_t most_each = SIZE_MAX);

/// The map of that same run, as a figure.
std::string map_html(const Runs& runs);

/// The table under a heading. A long one has only each run's worst links.
std::string links_html(const Runs& runs);

}  // namespace hoplax
