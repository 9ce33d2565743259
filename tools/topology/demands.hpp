#pragma once

#include <span>
#include <string>
#include <vector>

namespace hoplax {

/// How much goes from one node to another, in any unit.
struct Demand {
    /// Places in the list of nodes.
    std::size_t from;
    std::size_t to;
    double weight;
};

/// Reads a traffic matrix, which is square or has a row for each pair. It leaves out zeros, and
/// what goes from a node to itself. They come in the order of the nodes' names, whatever the
/// file's.
std::vector<Demand> load_demands(const std::string& path, std::span<const std::string> nodes);

}  // namespace hoplax
