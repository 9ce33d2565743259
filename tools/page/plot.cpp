#include "tools/page/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "text/table.hpp"

namespace hoplax {
namespace {

constexpr double svg_width = 420;
constexpr double left_edge = 58;
constexpr double right_edge = 406;
constexpr double top_edge = 12;
constexpr double bottom_edge = 242;
constexpr double legend_top = 296;
constexpr double legend_step = 17;

// Okabe and Ito's colours, which the colour-blind can tell apart.
constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                             "#e69f00", "#56b4e9", "#000000"};
constexpr std::array dashes{"none", "7 3", "2 2", "8 2 2 2", "4 4"};
constexpr std::array markers{"m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0", "m-3-3h6v6h-6z",
                             "m0-4 3.5 6.5h-7z", "m0-4 4 4-4 4-4-4z"};

/// A range with round ends. On a logarithmic one, the numbers are powers of ten.
struct Axis {
    Axis(double least, double most, bool is_log, bool whole) : logarithmic(is_log) {
        if (!is_log && least >= 0 && least < most / 2) {
            least = 0;
        }
        const double span = std::max(most - least, std::max(std::abs(most), 1e-3) * 1e-3);
        const double decade = std::pow(10, std::floor(std::log10(span / 6)));
        for (const double multiple : {10, 5, 2, 1}) {
            step = multiple * decade * 6 >= span ? multiple * decade : step;
        }
        step = is_log || whole ? std::max(step, 1.0) : step;
        from = std::floor(least / step + 1e-9) * step;
        to = std::max(std::ceil(most / step - 1e-9) * step, from + step);
        if (is_log && most <= 0 && to > 0) {  // a share is never above one
            from -= std::exchange(to, 0);
        }
    }

    void make_room_for_zero(bool is_needed) {
        starts_at_zero = is_needed;
        from -= is_needed ? step : 0;
    }

    double share(double value) const { return (value - from) / (to - from); }
    int steps() const { return static_cast<int>(std::lround((to - from) / step)); }

    std::string label(int tick) const {
        const double value = from + tick * step;
        if (starts_at_zero && tick == 0) {
            return "0";
        }
        if (logarithmic) {
            return fmt::format(R"(10<tspan dy="-5" font-size="9">{}{:.0f}</tspan>)",
                               value < -0.5 ? "\u2212" : "", std::abs(value));
        }
        return fmt::format("{:.{}f}", value + 0.0,
                           std::max(0, static_cast<int>(std::ceil(-std::log10(step) - 1e-9))));
    }

    bool logarithmic;
    bool starts_at_zero = false;
    double from = 0;
    double to = 1;
    double step = 1;
};

std::string text_at(double x, double y, std::string_view anchor, std::string_view markup) {
    return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                       markup);
}

std::string draw_axes(const Axis& x, const Axis& y) {
    std::string svg;
    std::string grid;
    for (int tick = 0; tick <= x.steps(); ++tick) {
        const double at = std::lerp(left_edge, right_edge, static_cast<double>(tick) / x.steps());
        grid += fmt::format("M{:.1f} {}V{}", at, top_edge, bottom_edge);
        svg += text_at(at, bottom_edge + 16, "middle", x.label(tick));
    }
    for (int tick = 0; tick <= y.steps(); ++tick) {
        const double at = std::lerp(bottom_edge, top_edge, static_cast<double>(tick) / y.steps());
        grid += fmt::format("M{} {:.1f}H{}", left_edge, at, right_edge);
        svg += text_at(left_edge - 6, at + 4, "end", y.label(tick));
    }
    return svg + fmt::format(R"(<path d="{}" stroke="#ddd" stroke-width="0.7"/>)", grid);
}

/// `points` are in the picture's own coordinates.
std::string draw_series(const std::vector<Point>& points, const Plot::Series& series,
                        Plot::Marks marks) {
    std::string line;
    std::string dots;
    for (const Point point : points) {
        line += fmt::format("{}{:.1f} {:.1f}", line.empty() ? 'M' : 'L', point.x, point.y);
        dots += fmt::format("M{:.1f} {:.1f}{}", point.x, point.y,
                            markers.at(series.style % markers.size()));
    }
    const bool has_dots = marks != Plot::Marks::line || points.size() == 1;
    return fmt::format(
        R"(<g fill="none" stroke="{}" stroke-width="{}" opacity="{}" stroke-linejoin="round">)"
        R"(<path d="{}" stroke-dasharray="{}"/><path d="{}"/></g>)",
        colours.at(series.style % colours.size()), series.faint ? 0.7 : 1.6, series.faint ? 0.5 : 1,
        marks == Plot::Marks::markers ? "" : line,
        series.faint || has_dots ? "none" : dashes.at(series.style % dashes.size()),
        has_dots ? dots : "");
}

bool is_shown(const Plot& plot, Point point) {
    return std::isfinite(point.y) &&
           (!plot.log_y || point.y > 0 || (plot.keeps_zero && point.y == 0));
}

/// The greatest value that an axis needs for the points and the rule.
double with_rule(double most, const std::optional<Plot::Rule>& rule) {
    return rule && rule->at < 3 * most ? std::max(most, rule->at * 1.02) : most;
}

std::string draw_rules(const Plot& plot, const Axis& x, const Axis& y) {
    const auto line = [](const std::string& path) {
        return fmt::format(R"(<path class="rule" d="{}" stroke="#000" stroke-dasharray="1 3"/>)",
                           path);
    };
    const auto name = [](const Plot::Rule& rule, double share, std::string_view arrow) {
        return html_text(share >= 0 && share <= 1 ? rule.name
                                                  : fmt::format("{} {:g}{}", rule.name, rule.at,
                                                                share > 1 ? arrow : ""));
    };
    std::string svg;
    if (const auto& rule = plot.x_rule) {
        const double share = x.share(rule->at);
        const double at = std::lerp(left_edge, right_edge, std::clamp(share, 0.0, 1.0));
        svg += line(fmt::format("M{:.1f} {}V{}", at, top_edge, bottom_edge));
        svg += text_at(at + (share < 0.3 ? 4 : -4), top_edge + 13, share < 0.3 ? "start" : "end",
                       name(*rule, share, " \u2192"));
    }
    if (const auto& rule = plot.y_rule) {
        const double share = y.share(rule->at);
        const double at = std::lerp(bottom_edge, top_edge, std::clamp(share, 0.0, 1.0));
        svg += line(fmt::format("M{} {:.1f}H{}", left_edge, at, right_edge));
        svg += text_at(right_edge - 4, at + (share < 0.9 ? -4 : 13), "end",
                       name(*rule, share, " \u2191"));
    }
    return svg;
}

std::string draw_data(const Plot& plot) {
    std::vector<std::vector<Point>> shown;
    std::vector<double> xs;
    std::vector<double> ys;
    std::size_t count = 0;
    for (const Plot::Series& series : plot.series) {
        shown.emplace_back();
        for (const Point point : series.points) {
            if (is_shown(plot, point)) {
                const Point at{plot.log_x ? std::log10(point.x) : point.x,
                               plot.log_y ? std::log10(point.y) : point.y};
                shown.back().push_back(at);
                xs.insert(xs.end(), std::isfinite(at.x) ? 1 : 0, at.x);
                ys.insert(ys.end(), std::isfinite(at.y) ? 1 : 0, at.y);
                ++count;
            }
        }
    }
    const bool has_zero_x = xs.size() != count;
    const bool has_zero_y = ys.size() != count;
    xs.resize(std::max<std::size_t>(xs.size(), 1));
    ys.resize(std::max<std::size_t>(ys.size(), 1));
    const auto [left, right] = std::ranges::minmax(xs);
    const auto [low, high] = std::ranges::minmax(ys);
    const double margin = plot.marks == Plot::Marks::markers ? 0.5 : 0;
    Axis x(left - margin, with_rule(right + margin, plot.x_rule), plot.log_x, plot.whole_x);
    Axis y(low, with_rule(high + margin / 10, plot.y_rule), plot.log_y, false);
    x.make_room_for_zero(has_zero_x);
    y.make_room_for_zero(has_zero_y);
    std::string svg = draw_axes(x, y) + draw_rules(plot, x, y);
    for (std::size_t i = 0; i < shown.size(); ++i) {
        for (Point& point : shown[i]) {
            point = {std::lerp(left_edge, right_edge, x.share(std::max(point.x, x.from))),
                     std::lerp(bottom_edge, top_edge, y.share(std::max(point.y, y.from)))};
        }
        svg += draw_series(shown[i], plot.series[i], plot.marks);
    }
    return svg;
}

}  // namespace

bool Plot::is_empty() const {
    return std::ranges::none_of(series, [this](const Series& one) {
        return std::ranges::any_of(one.points,
                                   [this](Point point) { return is_shown(*this, point); });
    });
}

std::string Plot::svg() const {
    std::string body = is_empty() ? "" : draw_data(*this);
    body += fmt::format(
        R"(<path d="M{0} {1}H{2}V{3}H{0}z" fill="none" stroke="#000" stroke-width="0.8"/>)",
        left_edge, top_edge, right_edge, bottom_edge);
    body += text_at((left_edge + right_edge) / 2, bottom_edge + 35, "middle", html_text(x_label));
    body += R"svg(<g transform="rotate(-90)">)svg" +
            text_at(-(top_edge + bottom_edge) / 2, 14, "middle", html_text(y_label)) + "</g>";
    Point pen{left_edge, legend_top};
    for (const Series& one : series) {
        const double width = 42 + 6.5 * static_cast<double>(one.name.size());
        if (one.name.empty()) {
            continue;
        }
        if (pen.x > left_edge && pen.x + width > svg_width) {
            pen = {left_edge, pen.y + legend_step};
        }
        const std::vector<Point> stroke{{pen.x, pen.y - 4}, {pen.x + 24, pen.y - 4}};
        body +=
            draw_series(marks == Marks::line ? stroke : std::vector<Point>{{pen.x + 18, pen.y - 4}},
                        one, marks);
        body += text_at(pen.x + 28, pen.y, "start", html_text(one.name));
        pen.x += width;
    }
    return fmt::format(R"(<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {} {}" role="img" )"
                       R"(font-family="Helvetica, Arial, sans-serif" font-size="12">{}</svg>)",
                       svg_width, pen.y + 8, body);
}

}  // namespace hoplax
