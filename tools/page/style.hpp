#pragma once

#include <map>
#include <set>
#include <string>

namespace hoplax {

/// How a series is drawn.
struct Style {
    std::string colour;
    /// As SVG's `stroke-dasharray`.
    std::string dash;
    /// A path, relative to the point.
    std::string marker;
    bool is_filled = true;
    double width = 1.6;

    bool operator==(const Style&) const = default;
};

/// A style for each of the names that share a plot. A policy has the same one everywhere. A variant
/// of it, such as "hl budget" or "best-dscp", has its marker, a shade of its colour and dots in its
/// dash; a prediction, such as "sim hl", is paler and thinner. A variant's style depends on the
/// other names only if two would else look alike.
std::map<std::string, Style> styles_of(const std::set<std::string>& names);

}  // namespace hoplax
