#pragma once

#include <cstddef>
#include <vector>

#include "tools/page/point.hpp"

namespace hoplax {

/// Of each node of a graph.
using GraphNeighbours = std::vector<std::vector<std::size_t>>;

/// Points whose distances are like the hops between the nodes, by stress majorization. The longest
/// path runs from left to right, and a chain is a straight row.
std::vector<Point> lay_out_graph(const GraphNeighbours& neighbours);

}  // namespace hoplax
