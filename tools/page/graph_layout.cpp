#include "tools/page/graph_layout.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace hoplax {
namespace {

/// A breadth-first search.
struct GraphWalk {
    GraphWalk(const GraphNeighbours& neighbours, std::size_t start)
        : order{start}, hops(neighbours.size(), -1) {
        hops[start] = 0;
        for (std::size_t next = 0; next < order.size(); ++next) {
            for (const std::size_t neighbour : neighbours[order[next]]) {
                if (hops[neighbour] < 0) {
                    hops[neighbour] = hops[order[next]] + 1;
                    order.push_back(neighbour);
                }
            }
        }
    }

    /// Of the nodes that it reached, nearest first.
    std::vector<std::size_t> order;
    /// Negative for the others.
    std::vector<double> hops;
};

/// Each connected part in columns, by the hops from one of its ends, and below the part before.
std::vector<Point> in_columns(const GraphNeighbours& neighbours) {
    std::vector<Point> points(neighbours.size());
    std::vector<bool> is_placed(neighbours.size());
    double top = 0;
    for (std::size_t first = 0; first < neighbours.size(); ++first) {
        if (is_placed[first]) {
            continue;
        }
        // The far end's far end, so that a row starts with its first node.
        const std::size_t far = GraphWalk(neighbours, first).order.back();
        const GraphWalk walk(neighbours, GraphWalk(neighbours, far).order.back());
        std::map<double, double> heights;
        double tallest = 0;
        for (const std::size_t node : walk.order) {
            points[node] = {walk.hops[node], heights[walk.hops[node]]++};
            tallest = std::max(tallest, points[node].y);
            is_placed[node] = true;
        }
        for (const std::size_t node : walk.order) {
            points[node].y += top + (tallest + 1 - heights[points[node].x]) / 2;
        }
        top += tallest + 1;
    }
    return points;
}

/// Where the node's distances to the others would best match its `hops` to them.
Point relaxed(const std::vector<Point>& points, std::size_t node, const std::vector<double>& hops) {
    Point sum{0, 0};
    double weights = 0;
    for (std::size_t other = 0; other < points.size(); ++other) {
        const double dx = points[node].x - points[other].x;
        const double dy = points[node].y - points[other].y;
        if (other != node) {
            const double stretch = hops[other] / std::max(std::sqrt(dx * dx + dy * dy), 1e-9);
            const double weight = 1 / (hops[other] * hops[other]);
            sum.x += weight * (points[other].x + stretch * dx);
            sum.y += weight * (points[other].y + stretch * dy);
            weights += weight;
        }
    }
    return weights == 0 ? points[node] : Point{sum.x / weights, sum.y / weights};
}

}  // namespace

std::vector<Point> lay_out_graph(const GraphNeighbours& neighbours) {
    std::vector<Point> points = in_columns(neighbours);
    std::vector<std::vector<double>> hops;
    double longest = 0;
    for (std::size_t node = 0; node < points.size(); ++node) {
        hops.push_back(GraphWalk(neighbours, node).hops);
        longest = std::max(longest, std::ranges::max(hops.back()));
    }
    for (std::vector<double>& row : hops) {
        std::ranges::replace(row, -1.0, longest + 1);  // parts that no link joins stay near
    }
    constexpr std::size_t most_work = 30'000'000;
    const std::size_t rounds =
        std::clamp<std::size_t>(most_work / (1 + points.size() * points.size()), 20, 300);
    for (std::size_t round = 0; round < rounds; ++round) {
        for (std::size_t node = 0; node < points.size(); ++node) {
            points[node] = relaxed(points, node, hops[node]);
        }
    }
    return points;
}

}  // namespace hoplax
