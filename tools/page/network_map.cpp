#include "tools/page/network_map.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "text/table.hpp"
#include "tools/page/map_arrow.hpp"
#include "tools/page/map_labels.hpp"
#include "tools/page/map_layout.hpp"
#include "tools/page/svg.hpp"

namespace hoplax {
namespace {

constexpr Point map_room{640, 440};
constexpr Point map_margin{60, 34};
constexpr double map_width = map_room.x + 2 * map_margin.x;

class MapDrawing {
public:
    explicit MapDrawing(const NetworkMap& map)
        : map_(map),
          layout_(map, map_room),
          scale_(std::clamp(layout_.spacing / MapLayout::widest_spacing, 0.55, 1.0)),
          height_(layout_.height + 2 * map_margin.y) {}

    std::string svg() const {
        return svg_picture(map_width, height_ + 24,
                           arcs() + sites() + ring() + labels() + legend());
    }

private:
    Point at(std::size_t site) const {
        return {layout_.points[site].x + map_margin.x, layout_.points[site].y + map_margin.y};
    }

    double radius() const { return std::clamp(layout_.spacing / 5, 1.2, 5.0); }

    MapArrow arrow_of(const NetworkMap::Arc& arc) const {
        return {at(arc.from), MapArrow{at(arc.from), at(arc.to), 0}.middle(),
                LoadClass::of(arc.load).width * scale_};
    }

    /// The busiest are drawn last, so that nothing hides them.
    std::string arcs() const {
        std::vector<std::size_t> order(map_.arcs.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::stable_sort(order, {}, [&](std::size_t arc) {
            return std::pair(arc == map_.bottleneck, map_.arcs[arc].load.value_or(-1));
        });
        std::string svg;
        for (const std::size_t place : order) {
            const NetworkMap::Arc& arc = map_.arcs[place];
            svg += place == map_.bottleneck ? arrow_of(arc).frame_svg() : "";
            svg += arrow_of(arc).svg(
                LoadClass::of(arc.load),
                fmt::format("{} to {}: {}", map_.sites[arc.from].name, map_.sites[arc.to].name,
                            arc.load ? percent(*arc.load) : "no rate"));
        }
        return svg;
    }

    std::string sites() const {
        std::string svg;
        for (std::size_t site = 0; site < map_.sites.size(); ++site) {
            svg += fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}" fill="#fff" )"
                               R"(stroke="#000"><title>{}</title></circle>)",
                               at(site).x, at(site).y, radius(), html_text(map_.sites[site].name));
        }
        return svg;
    }

    /// Around a bottleneck that is too short to be found by its frame.
    std::string ring() const {
        const std::optional<MapArrow> arrow =
            map_.bottleneck ? std::optional(arrow_of(map_.arcs[*map_.bottleneck])) : std::nullopt;
        if (!arrow || arrow->length() > 24) {
            return {};
        }
        return fmt::format(R"(<circle cx="{:.1f}" cy="{:.1f}" r="{:.1f}" fill="none" )"
                           R"(stroke="#000" stroke-width="1.5"/>)",
                           arrow->middle().x, arrow->middle().y, arrow->length() / 2 + 12);
    }

    /// Those that are named: the bottleneck's ends, and then those with the most links.
    std::vector<std::size_t> named_sites() const {
        constexpr std::size_t most_names = 70;
        std::vector<std::size_t> weights(map_.sites.size());
        for (std::size_t arc = 0; arc < map_.arcs.size(); ++arc) {
            const std::size_t weight = arc == map_.bottleneck ? 2 * map_.arcs.size() : 1;
            weights[map_.arcs[arc].from] += weight;
            weights[map_.arcs[arc].to] += weight;
        }
        std::vector<std::size_t> order(weights.size());
        std::iota(order.begin(), order.end(), 0);
        std::ranges::stable_sort(order, std::greater(),
                                 [&](std::size_t site) { return weights[site]; });
        order.resize(order.size() > most_names ? most_names / 2 : order.size());
        return order;
    }

    MapLabels::Label beside(std::size_t arc, std::string text, bool is_bold) const {
        const MapArrow arrow = arrow_of(map_.arcs[arc]);
        const Point side = arrow.side();
        const double gap = arrow.width / 2 + (arc == map_.bottleneck ? 6 : 2);
        return {std::move(text), arrow.middle(), gap, {side, {-side.x, -side.y}}, is_bold};
    }

    std::string labels() const {
        constexpr double slant = 0.7071;
        constexpr double shortest_with_figure = 48;
        const std::vector<Point> around{{0, -1},          {0, 1},          {1, 0},
                                        {-1, 0},          {slant, -slant}, {slant, slant},
                                        {-slant, -slant}, {-slant, slant}};
        MapLabels labels({map_width, height_});
        for (const NetworkMap::Arc& arc : map_.arcs) {
            labels.avoid_line(at(arc.from), arrow_of(arc).tip);
        }
        for (std::size_t site = 0; site < map_.sites.size(); ++site) {
            labels.keep_clear({at(site), {radius(), radius()}});
        }
        std::string svg;
        if (map_.bottleneck) {
            labels.keep_clear({arrow_of(map_.arcs[*map_.bottleneck]).middle(), {4, 4}});
            svg += labels.add(beside(*map_.bottleneck, "bottleneck", true));
        }
        for (const std::size_t site : named_sites()) {
            svg += labels.add({map_.sites[site].name, at(site), radius() * 1.42 + 1, around});
        }
        for (std::size_t arc = 0; arc < map_.arcs.size() && map_.sites.size() <= 16; ++arc) {
            const std::optional<double> load = map_.arcs[arc].load;
            if (load > 0.0 && arrow_of(map_.arcs[arc]).length() >= shortest_with_figure) {
                svg += labels.add(beside(arc, fmt::format("{:.0f}%", 100 * *load), false));
            }
        }
        return svg;
    }

    std::string legend() const {
        Point pen{10, height_ + 10};
        std::string svg = text_at(pen.x, pen.y + 4, "start", "load");
        pen.x += 34;
        const auto add = [&](const LoadClass& look, std::string_view name, bool is_framed) {
            const MapArrow arrow{pen, {pen.x + 24, pen.y}, look.width * scale_};
            svg += (is_framed ? arrow.frame_svg() : "") + arrow.svg(look, name) +
                   text_at(pen.x + (is_framed ? 32 : 28), pen.y + 4, "start", name);
            pen.x += 44 + 6.3 * static_cast<double>(name.size());
        };
        for (const LoadClass& look : LoadClass::with_rate) {
            add(look, look.name, false);
        }
        if (std::ranges::any_of(map_.arcs, [](const NetworkMap::Arc& arc) { return !arc.load; })) {
            add(LoadClass::without_rate, LoadClass::without_rate.name, false);
        }
        if (map_.bottleneck) {
            add(LoadClass::of(map_.arcs[*map_.bottleneck].load), "bottleneck", true);
        }
        return R"(<g font-size="11">)" + svg + "</g>";
    }

    const NetworkMap& map_;
    MapLayout layout_;
    /// Of the dots and the arrows' widths, which are smaller on a crowded map.
    double scale_;
    double height_;
};

}  // namespace

std::string NetworkMap::svg() const {
    return MapDrawing(*this).svg();
}

}  // namespace hoplax
