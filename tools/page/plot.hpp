#pragma once

#include <optional>
#include <string>
#include <vector>

namespace hoplax {

struct Point {
    double x;
    double y;
};

/// A line plot, drawn as SVG that stands on its own and reads in black and white too.
struct Plot {
    struct Series {
        /// Empty keeps it out of the legend.
        std::string name;
        std::vector<Point> points;
        /// Which colour, dash and marker it gets.
        std::size_t style = 0;
        bool faint = false;
    };

    enum class Marks { line, line_and_markers, markers };

    /// A line across the plot. One that lies far beyond the points is only named, at the edge.
    struct Rule {
        double at;
        std::string name;
    };

    std::string x_label;
    std::string y_label;
    /// Points at or below zero are then left out, unless it `keeps_zero`.
    bool log_y = false;
    /// The axis then ends in a tick for them.
    bool keeps_zero = false;
    /// It keeps points at zero in the same way.
    bool log_x = false;
    bool whole_x = false;
    Marks marks = Marks::line;
    std::vector<Series> series;
    std::optional<Rule> x_rule;
    std::optional<Rule> y_rule;

    bool is_empty() const;
    std::string svg() const;
};

}  // namespace hoplax
