#pragma once

#include "tools/report/summary.hpp"

namespace hoplax {

/// What a reader must know before trusting a run's figures.
Notes cautions(const RunSummary& run, std::span<const Measurement> measurements);

}  // namespace hoplax
