#include "tools/model/print.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "text/json.hpp"
#include "text/units.hpp"
#include "tools/page/page.hpp"

namespace hoplax::model {
namespace {

/// Each key once, in the order in which the answers give them.
std::vector<std::string> keys_of(const Printer::Sweep& sweep) {
    std::vector<std::string> keys;
    for (const Answer& answer : sweep.answers) {
        for (const Figure& figure : answer.figures) {
            if (std::ranges::find(keys, figure.key) == keys.end()) {
                keys.push_back(figure.key);
            }
        }
    }
    return keys;
}

/// The least and the greatest value above 0, and whether they call for a logarithmic scale.
struct Extent {
    explicit Extent(const std::vector<Point>& points) {
        for (const Point& point : points) {
            least = point.y > 0 ? std::min(least, point.y) : least;
            greatest = std::max(greatest, point.y);
        }
    }

    bool is_wide() const { return greatest > 100 * least; }

    /// From 0 to 1.
    double height(double value) const {
        return value <= 0  ? 0
               : is_wide() ? std::log(2 * value / least) / std::log(2 * greatest / least)
                           : value / greatest;
    }

    double least = std::numeric_limits<double>::max();
    double greatest = 0;
};

std::vector<Point> curve_of(const Printer::Sweep& sweep, const std::string& key) {
    std::vector<Point> points;
    for (std::size_t i = 0; i < sweep.answers.size(); ++i) {
        if (const Figure* figure = sweep.answers[i].find(key)) {
            points.push_back({sweep.places[i], figure->value});
        }
    }
    return points;
}

/// A bar for each value of the headline figure.
std::string bars_of(const Printer::Sweep& sweep) {
    constexpr double longest = 50;
    const std::string key = keys_of(sweep).front();
    const Extent extent(curve_of(sweep, key));
    Table bars{{sweep.parameter, "<" + key + (extent.is_wide() ? " (logarithmic)" : "")}, {}};
    for (std::size_t i = 0; i < sweep.answers.size(); ++i) {
        const Figure* figure = sweep.answers[i].find(key);
        const double height = figure != nullptr ? extent.height(figure->value) : 0;
        bars.rows.push_back({sweep.labels[i], std::string(std::lround(longest * height), '#')});
    }
    return bars.text();
}

/// To four digits, as a configuration takes it.
std::string setting_time(double seconds) {
    return '"' + duration_text(from_seconds(*to_number(fmt::format("{:.4g}", seconds)))) + '"';
}

}  // namespace

std::string Printer::value_text(const Figure& figure) const {
    switch (figure.kind) {
        case Figure::Kind::probability:
            return figure.value == 0 || figure.value >= 1e-5
                       ? fmt::format("{:.5g}%", 100 * figure.value)
                       : fmt::format("{:.4e}", figure.value);
        case Figure::Kind::count:
            return fmt::format("{:.0f}", figure.value);
        case Figure::Kind::time:
            return service_seconds
                       ? fmt::format("{:.5g} ms", 1000 * figure.value * *service_seconds)
                       : fmt::format("{:.5g}", figure.value);
        case Figure::Kind::rate:
            return service_seconds ? fmt::format("{:.5g}/s", figure.value / *service_seconds)
                                   : fmt::format("{:.5g}", figure.value);
        default:
            return fmt::format("{:.5g}", figure.value);
    }
}

std::vector<std::string> Printer::port_lines(const Answer& answer) const {
    if (!service_seconds || answer.port_keys.empty()) {
        return {};
    }
    std::vector<std::string> lines = link_lines;
    for (const PortKey& key : answer.port_keys) {
        std::vector<std::string> times;
        for (const double time : key.times) {
            times.push_back(setting_time(time * *service_seconds));
        }
        lines.push_back(key.key + " = " +
                        fmt::format(fmt::runtime(key.value), fmt::join(times, ", ")));
    }
    return lines;
}

Table Printer::table(const Answer& answer) const {
    Table result{{"<figure", "value"}, {}};
    for (const Figure& figure : answer.figures) {
        result.rows.push_back({figure.key, value_text(figure)});
    }
    return result;
}

Table Printer::table(const Sweep& sweep) const {
    const std::vector<std::string> keys = keys_of(sweep);
    Table result{{sweep.parameter}, {}};
    for (std::string heading : keys) {
        if (const auto gap = heading.rfind('_', heading.size() * 2 / 3); gap != std::string::npos) {
            heading.insert(gap + 1, "\n");
        }
        result.headings.push_back(heading);
    }
    for (std::size_t i = 0; i < sweep.answers.size(); ++i) {
        Table::Row& row = result.rows.emplace_back(Table::Row{sweep.labels[i]});
        for (const std::string& key : keys) {
            const Figure* figure = sweep.answers[i].find(key);
            row.push_back(figure != nullptr ? value_text(*figure) : "-");
        }
    }
    return result;
}

std::string Printer::text(const Answer& answer, bool with_distributions) const {
    std::string result = table(answer).text();
    for (const Distribution& distribution : answer.distributions) {
        Table points{{distribution.key, distribution.is_tail ? "longer" : "probability"}, {}};
        for (const Point& point : distribution.points) {
            points.rows.push_back(
                {value_text({"", distribution.is_tail ? Figure::Kind::time : Figure::Kind::count,
                             point.x}),
                 value_text({"", Figure::Kind::probability, point.y})});
        }
        result += with_distributions ? '\n' + points.text() : "";
    }
    if (const auto lines = port_lines(answer); !lines.empty()) {
        result += fmt::format("\n# For the [[port]]:\n{}\n", fmt::join(lines, "\n"));
    }
    return result;
}

Json Printer::json(const Answer& answer) const {
    Json result = Json::object();
    for (const Figure& figure : answer.figures) {
        result[figure.key] = figure.kind == Figure::Kind::count ? Json(std::llround(figure.value))
                                                                : Json(figure.value);
        if (figure.kind == Figure::Kind::time && service_seconds) {
            result[figure.key + "_ms"] = 1000 * figure.value * *service_seconds;
        } else if (figure.kind == Figure::Kind::rate && service_seconds) {
            result[figure.key + "_per_second"] = figure.value / *service_seconds;
        }
    }
    for (const Distribution& distribution : answer.distributions) {
        for (const Point& point : distribution.points) {
            result[distribution.key].push_back(
                {distribution.is_tail ? Json(point.x) : Json(std::llround(point.x)), point.y});
        }
    }
    if (service_seconds) {
        result["service_time_ms"] = 1000 * *service_seconds;
        result["configuration"] = port_lines(answer);
    }
    result["notes"] = answer.notes;
    return result;
}

std::string Printer::html(const Answer& answer) const {
    std::string body = table(answer).html();
    for (const Distribution& distribution : answer.distributions) {
        body +=
            html_figure({.x_label = distribution.is_tail ? "time (" + time_unit + ")" : "number",
                         .y_label = distribution.is_tail ? "share that take longer" : "probability",
                         .log_y = Extent(distribution.points).is_wide(),
                         .whole_x = !distribution.is_tail,
                         .series = {{"", distribution.points}}},
                        distribution.key);
    }
    return body;
}

std::string Printer::text(const Sweep& sweep) const {
    return table(sweep).text() + '\n' + bars_of(sweep);
}

Json Printer::json(const Sweep& sweep) const {
    Json answers = Json::array();
    for (const Answer& answer : sweep.answers) {
        answers.push_back(json(answer));
    }
    return {
        {"parameter", sweep.parameter}, {"values", sweep.labels}, {"answers", std::move(answers)}};
}

std::string Printer::html(const Sweep& sweep) const {
    std::string body = table(sweep).html();
    for (const std::string& key : keys_of(sweep)) {
        const std::vector<Point> points = curve_of(sweep, key);
        body += html_figure({.x_label = sweep.parameter,
                             .y_label = key,
                             .log_y = Extent(points).is_wide(),
                             .marks = Plot::Marks::line_and_markers,
                             .series = {{"", points}}},
                            key + " by " + sweep.parameter + "; times are in " + time_unit);
    }
    return body;
}

}  // namespace hoplax::model
