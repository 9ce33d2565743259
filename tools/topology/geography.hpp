#pragma once

#include <map>
#include <span>

#include "tools/report/link_figures.hpp"

namespace hoplax {

/// What light takes in a fibre that follows the great circle, at 200 km/ms, to a microsecond.
Duration fibre_delay(Place from, Place to);

/// The names of two nodes that a link joins.
using Neighbours = std::pair<std::string, std::string>;

/// Gives each node that has no place the mean of its neighbours' places, and returns the names of
/// those. A piece of the network in which no node has a place stays so.
std::vector<std::string> place_among_neighbours(std::map<std::string, Place>& places,
                                                std::span<const Neighbours> links);

}  // namespace hoplax
