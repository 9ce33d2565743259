#include "tools/topology/geography.hpp"

#include <cmath>
#include <numbers>

namespace hoplax {
namespace {

constexpr double degree = std::numbers::pi / 180;

/// From the centre of the Earth. Unlike degrees, these can be averaged across the date line.
struct Direction {
    static Direction of(Place place) {
        const double from_axis = std::cos(place.latitude * degree);
        return {from_axis * std::cos(place.longitude * degree),
                from_axis * std::sin(place.longitude * degree), std::sin(place.latitude * degree)};
    }

    Place place() const {
        return {std::atan2(z, std::hypot(x, y)) / degree, std::atan2(y, x) / degree};
    }

    double distance_to(const Direction& other) const {
        return std::hypot(x - other.x, y - other.y, z - other.z);
    }

    double x = 0;
    double y = 0;
    double z = 0;
};

struct Spot {
    std::optional<Direction> direction;
    std::vector<const Spot*> neighbours;

    /// Goes to the mean of those neighbours that have a place so far, and returns how far that was.
    double move_among_neighbours() {
        Direction sum;
        double count = 0;
        for (const Spot* neighbour : neighbours) {
            if (const std::optional<Direction>& its = neighbour->direction) {
                sum = {sum.x + its->x, sum.y + its->y, sum.z + its->z};
                ++count;
            }
        }
        if (count == 0) {
            return 0;
        }
        const Direction mean{sum.x / count, sum.y / count, sum.z / count};
        const double moved = direction ? direction->distance_to(mean) : 1;
        direction = mean;
        return moved;
    }
};

}  // namespace

Duration fibre_delay(Place from, Place to) {
    constexpr double earth_radius_km = 6371;
    constexpr double km_per_microsecond = 0.2;
    const double chord = Direction::of(from).distance_to(Direction::of(to));
    const double km = 2 * earth_radius_km * std::asin(std::min(chord / 2, 1.0));
    return std::chrono::microseconds(std::llround(km / km_per_microsecond));
}

std::vector<std::string> place_among_neighbours(std::map<std::string, Place>& places,
                                                std::span<const Neighbours> links) {
    std::map<std::string, Spot> spots;
    for (const auto& [one, other] : links) {
        spots[one].neighbours.push_back(&spots[other]);
        spots[other].neighbours.push_back(&spots[one]);
    }
    std::vector<Spot*> loose;
    for (auto& [name, spot] : spots) {
        if (const auto known = places.find(name); known != places.end()) {
            spot.direction = Direction::of(known->second);
        } else {
            loose.push_back(&spot);
        }
    }
    // Neighbours may have no place either, so it takes rounds until none moves by a metre.
    constexpr int most_rounds = 2000;
    constexpr double metre = 1.6e-7;
    double moved = 1;
    for (int round = 0; round < most_rounds && moved > metre; ++round) {
        moved = 0;
        for (Spot* spot : loose) {
            moved = std::max(moved, spot->move_among_neighbours());
        }
    }
    std::vector<std::string> placed;
    for (const auto& [name, spot] : spots) {
        if (spot.direction && places.emplace(name, spot.direction->place()).second) {
            placed.push_back(name);
        }
    }
    return placed;
}

}  // namespace hoplax
