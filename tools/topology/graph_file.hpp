#pragma once

#include "text/node.hpp"

/// Graphs in GraphML and GML. Either is read into the shape of GML: a table that holds a table
/// `node` for each node and `edge` for each edge, and these hold their attributes. A node has an
/// `id`, and an edge a `source` and a `target`. An edge, or else the graph, may be `directed`.
namespace hoplax {

inline constexpr std::size_t max_graph_file_size = 16 << 20;
/// Nodes, edges and attributes together.
inline constexpr std::size_t max_graph_values = 500'000;

/// The format is told from what the file holds.
Node load_graph(const std::string& path);

/// `name` stands for the file in messages.
Node parse_graphml(std::string_view text, const std::string& name);
Node parse_gml(std::string_view text, const std::string& name);

}  // namespace hoplax
