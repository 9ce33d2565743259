#pragma once

#include <array>
#include <optional>
#include <string>

#include "tools/page/point.hpp"

namespace hoplax {

/// How a map shows a range of loads.
struct LoadClass {
    double from_percent;
    std::string_view name;
    std::string_view colour;
    double width;

    /// Each is darker and wider than the one before.
    static const std::array<LoadClass, 5> with_rate;
    static const LoadClass without_rate;

    static const LoadClass& of(std::optional<double> load);
};

/// One direction of a link on a map.
struct MapArrow {
    Point tail;
    Point tip;
    double width;

    /// Never quite zero.
    double length() const;
    Point middle() const { return {(tail.x + tip.x) / 2, (tail.y + tip.y) / 2}; }
    /// Of length 1, and at a right angle to it.
    Point side() const { return {(tail.y - tip.y) / length(), (tip.x - tail.x) / length()}; }

    std::string svg(const LoadClass& look, std::string_view title) const;
    /// The bottleneck's mark, which goes below its arrow.
    std::string frame_svg() const;
};

}  // namespace hoplax
