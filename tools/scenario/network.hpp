#pragma once

#include "tools/scenario/draft.hpp"

namespace hoplax {

/// Reads the links, and the nodes that they make, with their places and clocks.
void read_network(const Node& file, Draft& draft);

}  // namespace hoplax
