#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tools/page/point.hpp"

namespace hoplax {

/// A line plot, drawn as SVG that stands on its own and reads in black and white too.
struct Plot {
    struct Interval {
        double low;
        double high;
    };

    /// One point's. On a logarithmic axis, one that reaches below the axis ends there with no cap.
    struct ErrorBars {
        std::optional<Interval> x;
        std::optional<Interval> y;
    };

    struct Series {
        /// It decides the colour, dash and marker; see `styles_of`. The legend has no empty one.
        std::string name;
        std::vector<Point> points;
        /// In the order of the points, or empty.
        std::vector<ErrorBars> bars;
        /// It goes with another of its name, and is not in the legend.
        bool faint = false;
    };

    enum class Marks { line, line_and_markers, markers };

    /// A line across the plot, such as a deadline or a target. One that lies far beyond the points
    /// is only named, at the edge.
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
