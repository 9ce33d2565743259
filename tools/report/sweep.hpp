#pragma once

#include "tools/report/print.hpp"

namespace hoplax {

/// Whether the runs differ in a swept key's value.
inline bool is_sweep(const Runs& runs) {
    return !runs.empty() && !runs.front().setup.swept_key.empty();
}

/// The short table: the share of deadlines missed, with a column for each policy, and a row for
/// each flow and each value of a sweep.
Table missed_table(const Runs& runs);

/// Plots of that share, and of the delay's tail, against a sweep's value.
std::string sweep_html(const Runs& runs);

}  // namespace hoplax
