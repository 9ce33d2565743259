#pragma once

#include "tools/scenario/draft.hpp"
#include "tools/scenario/traffic_keys.hpp"

namespace hoplax {

/// Reads `flow` and `tcp` into a draft that has its network.
void read_traffic(const Node& file, Draft& draft, TrafficReader& traffic, std::size_t most_flows);

}  // namespace hoplax
