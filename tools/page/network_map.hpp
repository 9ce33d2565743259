#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/page/point.hpp"

namespace hoplax {

/// A network with the load of each direction of its links, drawn as SVG that stands on its own and
/// reads in black and white too.
struct NetworkMap {
    struct Site {
        std::string name;
        /// In degrees east and north.
        std::optional<Point> place;
    };

    /// One direction of a link. It is drawn as an arrow to the link's middle.
    struct Arc {
        std::size_t from;
        std::size_t to;
        /// None if it has no rate.
        std::optional<double> load;
    };

    std::vector<Site> sites;
    std::vector<Arc> arcs;
    /// Among the arcs.
    std::optional<std::size_t> bottleneck;

    std::string svg() const;
};

}  // namespace hoplax
