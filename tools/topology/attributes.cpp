#include "tools/topology/attributes.hpp"

#include <algorithm>
#include <cmath>

#include "os/line_reader.hpp"

namespace hoplax {
namespace {

void note_once(Notes& notes, std::string note) {
    if (std::ranges::count(notes, note) == 0) {
        notes.push_back(std::move(note));
    }
}

/// As they are written, and maybe not degrees at all.
std::vector<std::optional<Place>> coordinates_of(std::span<const Node* const> nodes,
                                                 const Node::Keys& north, const Node::Keys& east) {
    const auto number = [](const Node& node, const Node::Keys& names) {
        const Node* value = attribute_of(node, names);
        return value != nullptr ? std::optional(value->as_number(-1e300, 1e300)) : std::nullopt;
    };
    std::vector<std::optional<Place>> places;
    for (const Node* node : nodes) {
        const auto latitude = number(*node, north);
        const auto longitude = number(*node, east);
        places.push_back(latitude && longitude ? std::optional(Place{*latitude, *longitude})
                                               : std::nullopt);
    }
    return places;
}

bool is_off_the_globe(const std::optional<Place>& place) {
    return place && (std::abs(place->latitude) > 90 || std::abs(place->longitude) > 360);
}

/// SNDlib's `x` and `y` are degrees. Those of a layout are pixels, or lie from -1 to 1.
std::vector<std::optional<Place>> places_from_x_and_y(std::span<const Node* const> nodes,
                                                      Notes& notes) {
    auto places = coordinates_of(nodes, {"y"}, {"x"});
    const auto is_far_out = [](const std::optional<Place>& place) {
        return place && std::max(std::abs(place->latitude), std::abs(place->longitude)) > 1;
    };
    if (std::ranges::any_of(places, is_off_the_globe) || std::ranges::none_of(places, is_far_out)) {
        return std::vector<std::optional<Place>>(nodes.size());
    }
    notes.emplace_back("x and y are taken for longitude and latitude");
    return places;
}

}  // namespace

const Node* attribute_of(const Node& item, const Node::Keys& names) {
    for (const std::string_view name : names) {
        for (const Node& attribute : item.children) {
            // Python writes these two for a value that is missing.
            const std::string_view text = trimmed(attribute.text);
            if (same_letters(attribute.key, name) && !text.empty() && text != "None" &&
                text != "nan" && text != "NAN" && text != "NaN") {
                return &attribute;
            }
        }
    }
    return nullptr;
}

bool has_flag(const Node& item, std::string_view name) {
    const Node* flag = attribute_of(item, {name});
    return flag != nullptr && (flag->says("true") || to_number(flag->text).value_or(0) != 0);
}

std::vector<std::optional<Place>> places_of(std::span<const Node* const> nodes, Notes& notes) {
    auto places = coordinates_of(nodes, {"latitude", "lat"}, {"longitude", "lon", "long", "lng"});
    if (std::ranges::none_of(places, [](const auto& place) { return place.has_value(); })) {
        places = places_from_x_and_y(nodes, notes);
    }
    const auto astray = std::ranges::count_if(places, is_off_the_globe);
    if (astray == 1) {
        const auto place = std::ranges::find_if(places, is_off_the_globe);
        nodes[place - places.begin()]->fail("latitude {} and longitude {} are not on the globe",
                                            (*place)->latitude, (*place)->longitude);
    }
    if (astray != 0) {
        notes.push_back(fmt::format(
            "the coordinates are not used, since those of {} nodes are not degrees", astray));
        return std::vector<std::optional<Place>>(nodes.size());
    }
    for (std::optional<Place>& place : places) {
        if (place) {
            place->longitude = std::remainder(place->longitude, 360);
        }
    }
    return places;
}

std::optional<Rate> rate_of(const Node& edge, Notes& notes) {
    if (const Node* speed = attribute_of(edge, {"LinkSpeedRaw"})) {
        const double bits = speed->as_number(0, static_cast<double>(max_link_rate.bits_per_second));
        return bits > 0 ? std::optional(Rate{static_cast<std::uint64_t>(std::max(bits, 1e3))})
                        : std::nullopt;
    }
    const Node* rate = attribute_of(edge, {"rate", "bandwidth", "capacity", "bw"});
    try {
        return rate != nullptr ? std::optional(parse_rate(rate->text)) : std::nullopt;
    } catch (const InputError&) {
        note_once(notes, fmt::format("a link's {} is used only if it has a unit, as in 10Gbit",
                                     rate->key));
        return std::nullopt;
    }
}

std::optional<Duration> delay_of(const Node& edge, Notes& notes) {
    const Node* delay = attribute_of(edge, {"delay", "latency"});
    if (delay == nullptr) {
        return std::nullopt;
    }
    if (!to_number(delay->text)) {
        return delay->as_duration({}, std::chrono::seconds(1));
    }
    note_once(notes, fmt::format("a link's {} is taken for milliseconds", delay->key));
    return from_seconds(delay->as_number(0, 1000) / 1000);
}

}  // namespace hoplax
