#pragma once

#include "tools/page/network_map.hpp"

namespace hoplax {

/// Where a map's sites are drawn.
struct MapLayout {
    /// By the sites' places if two have different ones, and else by the links alone. The points
    /// lie between the origin and `room`, with y downwards.
    MapLayout(const NetworkMap& map, Point room);

    static constexpr double widest_spacing = 26;

    std::vector<Point> points;
    /// Of the part of the room that they use.
    double height = 0;
    /// Sites that would be nearer than this were moved apart.
    double spacing = 0;
};

}  // namespace hoplax
