#pragma once

#include "tools/scenario/draft.hpp"

namespace hoplax {

/// Fits the links' rates to the flows, and scales them to the file's `load`.
void settle_rates(const Node& file, Draft& draft);

}  // namespace hoplax
