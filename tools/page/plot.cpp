#include "tools/page/plot.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "text/table.hpp"
#include "tools/page/axis.hpp"
#include "tools/page/style.hpp"
#include "tools/page/svg.hpp"

namespace hoplax {
namespace {

constexpr double svg_width = 420;
constexpr double left_edge = 58;
constexpr double right_edge = 406;
constexpr double top_edge = 12;
constexpr double bottom_edge = 242;
constexpr double legend_top = 296;
constexpr double legend_step = 17;

/// Where a value lies in the picture. One beyond the axis lies at its end.
double across(const Axis& x, double value) {
    return std::lerp(left_edge, right_edge, std::clamp(x.share(value), 0.0, 1.0));
}

double upward(const Axis& y, double value) {
    return std::lerp(bottom_edge, top_edge, std::clamp(y.share(value), 0.0, 1.0));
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

/// All in the picture's own coordinates.
struct Strokes {
    std::vector<Point> line;
    std::vector<Point> markers;
    /// A path.
    std::string bars;
};

std::string draw_strokes(const Strokes& strokes, const Style& style, bool is_faint) {
    std::string line;
    for (const Point point : strokes.line) {
        line += fmt::format("{}{:.1f} {:.1f}", line.empty() ? 'M' : 'L', point.x, point.y);
    }
    std::string markers;
    for (const Point point : strokes.markers) {
        markers += fmt::format("M{:.1f} {:.1f}{}", point.x, point.y, style.marker);
    }
    return fmt::format(
        R"(<g fill="none" stroke="{}" stroke-width="{}" opacity="{}" stroke-linejoin="round">)"
        R"(<path d="{}" stroke-dasharray="{}"/>{}<path d="{}" fill="{}" stroke-width="1.2"/></g>)",
        style.colour, is_faint ? 0.7 : style.width, is_faint ? 0.5 : 1, line,
        is_faint || style.dash.empty() ? "none" : style.dash,
        strokes.bars.empty()
            ? ""
            : fmt::format(R"(<path class="bars" d="{}" stroke-width="1"/>)", strokes.bars),
        markers, style.is_filled ? style.colour : "#fff");
}

std::string bars_path(Point at, const Plot::ErrorBars& bars, const Axis& x, const Axis& y) {
    std::string path;
    if (bars.x) {
        path += fmt::format("M{:.1f} {:.1f}H{:.1f}", across(x, bars.x->low), at.y,
                            across(x, bars.x->high));
        for (const double end : {bars.x->low, bars.x->high}) {
            path +=
                x.share(end) > 0 ? fmt::format("M{:.1f} {:.1f}v6", across(x, end), at.y - 3) : "";
        }
    }
    if (bars.y) {
        path += fmt::format("M{:.1f} {:.1f}V{:.1f}", at.x, upward(y, bars.y->low),
                            upward(y, bars.y->high));
        for (const double end : {bars.y->low, bars.y->high}) {
            path +=
                y.share(end) > 0 ? fmt::format("M{:.1f} {:.1f}h6", at.x - 3, upward(y, end)) : "";
        }
    }
    return path;
}

bool is_shown(const Plot& plot, Point point) {
    return std::isfinite(point.y) &&
           (!plot.log_y || point.y > 0 || (plot.keeps_zero && point.y == 0));
}

/// `along` and `bar` choose the direction. An interval's lower end does not stretch a logarithmic
/// axis, since it may be as good as zero.
Axis axis_for(const Plot& plot, Axis::Needs needs, double Point::*along,
              std::optional<Plot::Interval> Plot::ErrorBars::*bar) {
    for (const Plot::Series& series : plot.series) {
        for (std::size_t i = 0; i < series.points.size(); ++i) {
            if (!is_shown(plot, series.points[i])) {
                continue;
            }
            needs.values.push_back(series.points[i].*along);
            if (const auto ends = i < series.bars.size() ? series.bars[i].*bar : std::nullopt) {
                needs.values.insert(needs.values.end(),
                                    {needs.is_log ? ends->high : ends->low, ends->high});
            }
        }
    }
    return Axis(needs);
}

std::string draw_rules(const Plot& plot, const Axis& x, const Axis& y) {
    const auto line = [](const std::string& path) {
        return fmt::format(R"(<path class="rule" d="{}" stroke="#000" stroke-dasharray="2 2"/>)",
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
        const double at = across(x, rule->at);
        svg += line(fmt::format("M{:.1f} {}V{}", at, top_edge, bottom_edge));
        svg += text_at(at + (share < 0.3 ? 4 : -4), top_edge + 13, share < 0.3 ? "start" : "end",
                       name(*rule, share, " \u2192"));
    }
    if (const auto& rule = plot.y_rule) {
        const double share = y.share(rule->at);
        const double at = upward(y, rule->at);
        svg += line(fmt::format("M{} {:.1f}H{}", left_edge, at, right_edge));
        svg += text_at(right_edge - 4, at + (share < 0.9 ? -4 : 13), "end",
                       name(*rule, share, " \u2191"));
    }
    return svg;
}

std::string draw_data(const Plot& plot, const std::map<std::string, Style>& styles) {
    const auto place_of = [](const std::optional<Plot::Rule>& rule) {
        return rule ? std::optional(rule->at) : std::nullopt;
    };
    const double margin = plot.marks == Plot::Marks::markers && plot.whole_x ? 0.5 : 0;
    const Axis x =
        axis_for(plot, {plot.log_x, plot.whole_x, {}, place_of(plot.x_rule), margin, margin},
                 &Point::x, &Plot::ErrorBars::x);
    const Axis y = axis_for(plot, {plot.log_y, false, {}, place_of(plot.y_rule), 0, margin / 10},
                            &Point::y, &Plot::ErrorBars::y);
    std::string svg = draw_axes(x, y) + draw_rules(plot, x, y);
    for (const Plot::Series& series : plot.series) {
        Strokes strokes;
        for (std::size_t i = 0; i < series.points.size(); ++i) {
            if (const Point point = series.points[i]; is_shown(plot, point)) {
                const Point at{across(x, point.x), upward(y, point.y)};
                strokes.line.push_back(at);
                strokes.bars += i < series.bars.size() ? bars_path(at, series.bars[i], x, y) : "";
            }
        }
        if (plot.marks != Plot::Marks::line || strokes.line.size() == 1) {
            strokes.markers = strokes.line;
        }
        if (plot.marks == Plot::Marks::markers) {
            strokes.line.clear();
        }
        svg += draw_strokes(strokes, styles.at(series.name), series.faint);
    }
    return svg;
}

/// It leaves the `pen` on its last line.
std::string draw_legend(const Plot& plot, const std::map<std::string, Style>& styles, Point& pen) {
    constexpr double sample = 34;
    std::string svg;
    for (const Plot::Series& one : plot.series) {
        if (one.name.empty() || one.faint) {
            continue;
        }
        const double width = sample + 18 + 6.5 * static_cast<double>(one.name.size());
        if (pen.x > left_edge && pen.x + width > svg_width) {
            pen = {left_edge, pen.y + legend_step};
        }
        Strokes strokes;
        if (plot.marks != Plot::Marks::markers) {
            strokes.line = {{pen.x, pen.y - 4}, {pen.x + sample, pen.y - 4}};
        }
        if (plot.marks != Plot::Marks::line) {
            strokes.markers = {
                {pen.x + sample - (strokes.line.empty() ? 6 : sample / 2), pen.y - 4}};
        }
        svg += draw_strokes(strokes, styles.at(one.name), false);
        svg += text_at(pen.x + sample + 4, pen.y, "start", html_text(one.name));
        pen.x += width;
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
    std::set<std::string> names;
    for (const Series& one : series) {
        names.insert(one.name);
    }
    const std::map<std::string, Style> styles = styles_of(names);
    std::string body = is_empty() ? "" : draw_data(*this, styles);
    body += fmt::format(
        R"(<path d="M{0} {1}H{2}V{3}H{0}z" fill="none" stroke="#000" stroke-width="0.8"/>)",
        left_edge, top_edge, right_edge, bottom_edge);
    body += text_at((left_edge + right_edge) / 2, bottom_edge + 35, "middle", html_text(x_label));
    body += R"svg(<g transform="rotate(-90)">)svg" +
            text_at(-(top_edge + bottom_edge) / 2, 14, "middle", html_text(y_label)) + "</g>";
    Point pen{left_edge, legend_top};
    body += draw_legend(*this, styles, pen);
    return svg_picture(svg_width, pen.y + 8, body);
}

}  // namespace hoplax
