#pragma once

#include <string>
#include <vector>

#include "tools/page/point.hpp"

namespace hoplax {

/// Puts words on a picture so that they touch neither each other nor its dots. Those that are
/// added first get the best places, and one that finds no room is left out.
class MapLabels {
public:
    struct Box {
        Point middle;
        /// Half of its width and of its height.
        Point reach;
    };

    struct Label {
        std::string text;
        Point anchor;
        /// How far from that it must stay.
        double gap;
        /// The ways in which it may lie from there, of length 1 and best first.
        std::vector<Point> ways;
        bool is_bold = false;
    };

    explicit MapLabels(Point picture) : picture_(picture) {}

    void keep_clear(const Box& box) { taken_.push_back(box); }
    /// A label crosses as few of these as it can.
    void avoid_line(Point from, Point to) { lines_.emplace_back(from, to); }

    /// Its SVG, or nothing if there is no room. A long text is cut short.
    std::string add(const Label& label);

private:
    bool is_free(const Box& box) const;
    std::size_t lines_through(const Box& box) const;

    Point picture_;
    std::vector<Box> taken_;
    std::vector<std::pair<Point, Point>> lines_;
};

}  // namespace hoplax
