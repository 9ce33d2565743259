#include "tools/page/map_layout.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "tools/page/graph_layout.hpp"

namespace hoplax {
namespace {

/// From 0 up to 360.
double east_of(double meridian, double longitude) {
    return std::fmod(std::fmod(longitude - meridian, 360) + 360, 360);
}

/// The longitude at the map's left edge. The globe is cut where that parts the fewest links, and
/// of those places in the widest gap, so a network across the Pacific is drawn in one piece.
double western_edge(const NetworkMap& map) {
    double best = 0;
    std::pair<std::size_t, double> least_cost{SIZE_MAX, 0};
    for (const NetworkMap::Site& edge : map.sites) {
        if (!edge.place) {
            continue;
        }
        const auto east = [&](const NetworkMap::Site& site) {
            return east_of(edge.place->x, site.place->x);
        };
        std::size_t cut = 0;
        for (const NetworkMap::Arc& arc : map.arcs) {
            const auto& from = map.sites[arc.from];
            const auto& to = map.sites[arc.to];
            cut += from.place && to.place && std::abs(east(from) - east(to)) > 180 ? 1 : 0;
        }
        double span = 0;
        for (const NetworkMap::Site& site : map.sites) {
            span = std::max(span, site.place ? east(site) : 0);
        }
        if (const std::pair cost(cut, span); cost < least_cost) {
            least_cost = cost;
            best = edge.place->x;
        }
    }
    return best;
}

/// Equirectangular, and true to scale at the middle latitude. A site with no place is put among
/// its neighbours.
std::vector<Point> projected(const NetworkMap& map, const GraphNeighbours& neighbours) {
    double south = 90;
    double north = -90;
    for (const NetworkMap::Site& site : map.sites) {
        south = std::min(south, site.place ? site.place->y : south);
        north = std::max(north, site.place ? site.place->y : north);
    }
    const double middle = (south + north) / 2;
    const double narrowing = std::max(std::cos(middle * std::numbers::pi / 180), 0.1);
    const double west = western_edge(map);
    std::vector<Point> points;
    for (const NetworkMap::Site& site : map.sites) {
        const Point place = site.place.value_or(Point{west, middle});
        points.push_back({east_of(west, place.x) * narrowing, -place.y});
    }
    for (int round = 0; round < 100; ++round) {
        for (std::size_t site = 0; site < points.size(); ++site) {
            if (!map.sites[site].place && !neighbours[site].empty()) {
                const auto count = static_cast<double>(neighbours[site].size());
                Point mean{0, 0};
                for (const std::size_t other : neighbours[site]) {
                    mean = {mean.x + points[other].x / count, mean.y + points[other].y / count};
                }
                points[site] = mean;
            }
        }
    }
    return points;
}

bool has_two_places(const NetworkMap& map) {
    const auto first = std::ranges::find_if(
        map.sites, [](const NetworkMap::Site& site) { return site.place.has_value(); });
    return std::any_of(first, map.sites.end(), [&](const NetworkMap::Site& site) {
        return site.place && (site.place->x != first->place->x || site.place->y != first->place->y);
    });
}

/// Scales them alike in both directions, and puts them in the room's middle.
void fit_into(Point room, std::vector<Point>& points) {
    const auto [left, right] = std::ranges::minmax(points, {}, &Point::x);
    const auto [top, bottom] = std::ranges::minmax(points, {}, &Point::y);
    const double scale = std::min(room.x / std::max(right.x - left.x, 1e-9),
                                  room.y / std::max(bottom.y - top.y, 1e-9));
    for (Point& point : points) {
        point = {room.x / 2 + scale * (point.x - (left.x + right.x) / 2),
                 room.y / 2 + scale * (point.y - (top.y + bottom.y) / 2)};
    }
}

/// Whether they were too near. `angle` parts two that are at one spot.
bool push_apart(Point& one, Point& other, double spacing, double angle) {
    const Point gap{other.x - one.x, other.y - one.y};
    const double distance = std::sqrt(gap.x * gap.x + gap.y * gap.y);
    if (distance >= spacing * 0.98) {
        return false;
    }
    const Point way = distance < 0.01 ? Point{std::cos(angle), std::sin(angle)}
                                      : Point{gap.x / distance, gap.y / distance};
    const double step = (spacing - distance) / 2;
    one = {one.x - way.x * step, one.y - way.y * step};
    other = {other.x + way.x * step, other.y + way.y * step};
    return true;
}

void spread_out(std::vector<Point>& points, double spacing, Point room) {
    constexpr double golden_angle = 2.39996;
    std::vector<std::size_t> order(points.size());
    std::iota(order.begin(), order.end(), 0);
    bool has_moved = true;
    for (int round = 0; has_moved && round < 200; ++round) {
        has_moved = false;
        std::ranges::stable_sort(order, {}, [&](std::size_t site) { return points[site].x; });
        for (auto one = order.begin(); one != order.end(); ++one) {
            for (auto other = one + 1;
                 other != order.end() && points[*other].x < points[*one].x + spacing; ++other) {
                has_moved |= push_apart(points[*one], points[*other], spacing,
                                        golden_angle * static_cast<double>(*other));
            }
        }
        for (Point& point : points) {
            point = {std::clamp(point.x, 0.0, room.x), std::clamp(point.y, 0.0, room.y)};
        }
    }
}

}  // namespace

MapLayout::MapLayout(const NetworkMap& map, Point room) {
    if (map.sites.empty()) {
        return;
    }
    GraphNeighbours neighbours(map.sites.size());
    for (const NetworkMap::Arc& arc : map.arcs) {
        neighbours[arc.from].push_back(arc.to);
        neighbours[arc.to].push_back(arc.from);
    }
    const bool has_places = has_two_places(map);
    points = has_places ? projected(map, neighbours) : lay_out_graph(neighbours);
    fit_into(room, points);
    const auto count = static_cast<double>(points.size());
    spacing = std::min(widest_spacing, 0.35 * std::sqrt(room.x * room.y / count));
    const bool is_row = !has_places && std::ranges::all_of(points, [&](Point point) {
        return std::abs(point.y - points.front().y) < 1;
    });
    if (is_row) {
        spacing = std::min(spacing, room.x / count);
    } else {
        spread_out(points, spacing, room);
    }
    const auto [top, bottom] = std::ranges::minmax(points, {}, &Point::y);
    height = bottom.y - top.y;
    for (Point& point : points) {
        point.y -= top.y;
    }
}

}  // namespace hoplax
