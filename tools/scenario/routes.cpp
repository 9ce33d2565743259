#include "tools/scenario/routes.hpp"

#include <algorithm>
#include <queue>

namespace hoplax {

Routes::Routes(const Scenario& scenario)
    : arcs_(scenario.nodes.size()), trees_(scenario.nodes.size()) {
    for (const Scenario::Link& link : scenario.links) {
        arcs_[link.to].push_back({static_cast<std::uint16_t>(link.from),
                                  scenario.routing == Routing::delay ? link.delay : Duration()});
    }
}

Scenario::Path Routes::path(std::size_t from, std::size_t to) {
    // Neighbours need no tree, unless a way round could be quicker.
    if (const auto direct = std::ranges::find(arcs_[to], from, &Arc::from);
        direct != arcs_[to].end() && direct->delay == Duration()) {
        return {from, to};
    }
    Tree& next = trees_[to];
    if (next.empty()) {
        next = tree_to(static_cast<std::uint16_t>(to));
    }
    Scenario::Path path(next[from] != unreached ? 1 : 0, from);
    while (!path.empty() && path.back() != to) {
        path.push_back(next[path.back()]);
    }
    return path;
}

/// Dijkstra's search, back from the root. Of paths with one delay it takes that with the fewest
/// hops, and then the first that it found: with no delays, it is a breadth-first search.
Routes::Tree Routes::tree_to(std::uint16_t root) const {
    using Cost = std::pair<Duration, int>;
    struct Found {
        Cost cost;
        std::uint32_t order;
        std::uint16_t node;

        bool operator<(const Found& other) const {
            return cost != other.cost ? cost > other.cost : order > other.order;
        }
    };
    Tree next(arcs_.size(), unreached);
    std::vector<Cost> least(arcs_.size(), {Duration::max(), 0});
    std::priority_queue<Found> found;
    next[root] = root;
    least[root] = {};
    found.push({{}, 0, root});
    for (std::uint32_t order = 1; !found.empty();) {
        const Found nearest = found.top();
        found.pop();
        if (nearest.cost != least[nearest.node]) {
            continue;
        }
        for (const Arc& arc : arcs_[nearest.node]) {
            const Cost cost{nearest.cost.first + arc.delay, nearest.cost.second + 1};
            if (cost < least[arc.from]) {
                least[arc.from] = cost;
                next[arc.from] = nearest.node;
                found.push({cost, order++, arc.from});
            }
        }
    }
    return next;
}

}  // namespace hoplax
