#pragma once

#include "tools/report/summary.hpp"

namespace hoplax {

/// One summary of the runs of an experiment that differ in their seed, each with its `record`. The
/// figures are those of all packets together. The confidence intervals come from the differences
/// between the runs; a single run keeps its own.
RunSummary pool_repeats(std::span<const RunSummary> runs, const Percentiles& chosen);

}  // namespace hoplax
