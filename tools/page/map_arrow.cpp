#include "tools/page/map_arrow.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "text/table.hpp"

namespace hoplax {
namespace {

std::string outline_of(const MapArrow& arrow) {
    const auto [tail, tip, width] = arrow;
    const Point side = arrow.side();
    const double neck = 1 - std::min(3 + width, arrow.length() * 0.6) / arrow.length();
    const double barb = width * 0.8 + 1;
    std::string path;
    for (const auto& [along, out] : {Point{0, width / 2},
                                     {neck, width / 2},
                                     {neck, barb},
                                     {1, 0},
                                     {neck, -barb},
                                     {neck, -width / 2},
                                     {0, -width / 2}}) {
        path += fmt::format("{}{:.1f} {:.1f}", path.empty() ? 'M' : 'L',
                            std::lerp(tail.x, tip.x, along) + out * side.x,
                            std::lerp(tail.y, tip.y, along) + out * side.y);
    }
    return path + 'z';
}

}  // namespace

const LoadClass LoadClass::without_rate{0, "no rate", "#ffffff", 1.2};
const std::array<LoadClass, 5> LoadClass::with_rate{{{0, "under 25%", "#ffffcc", 2},
                                                     {25, "25\u201350%", "#fed976", 3.5},
                                                     {50, "50\u201375%", "#fd8d3c", 5},
                                                     {75, "75\u201390%", "#e31a1c", 7},
                                                     {90, "90% or more", "#67001f", 9}}};

const LoadClass& LoadClass::of(std::optional<double> load) {
    if (!load) {
        return without_rate;
    }
    // Rounded as the map prints it.
    const double shown = std::round(100 * *load);
    return *std::find_if(with_rate.rbegin(), with_rate.rend() - 1,
                         [&](const LoadClass& one) { return shown >= one.from_percent; });
}

double MapArrow::length() const {
    return std::max(std::hypot(tip.x - tail.x, tip.y - tail.y), 1e-9);
}

std::string MapArrow::svg(const LoadClass& look, std::string_view title) const {
    return fmt::format(R"(<path d="{}" fill="{}" stroke="#444" stroke-width="0.5"{}>)"
                       "<title>{}</title></path>",
                       outline_of(*this), look.colour,
                       &look == &LoadClass::without_rate ? R"( stroke-dasharray="2 2")" : "",
                       html_text(title));
}

std::string MapArrow::frame_svg() const {
    return fmt::format(R"(<g class="bottleneck" stroke-linejoin="round" fill="#fff">)"
                       R"(<path d="{0}" stroke="#000" stroke-width="8"/>)"
                       R"(<path d="{0}" stroke="#fff" stroke-width="4.5"/></g>)",
                       outline_of(*this));
}

}  // namespace hoplax
