#include "tools/report/sweep.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "os/error.hpp"
#include "tools/page/page.hpp"

namespace hoplax {
namespace {

/// The runs' series and values, and each run's place among those.
struct Grid {
    explicit Grid(const Runs& runs) {
        const auto place_in = [](std::vector<std::string>& known, const std::string& name) {
            const auto place =
                static_cast<std::size_t>(std::ranges::find(known, name) - known.begin());
            known.resize(std::max(known.size(), place + 1), name);
            return place;
        };
        for (const RunSummary& run : runs) {
            places.emplace_back(place_in(series, series_of(run)),
                                place_in(values, run.setup.swept_value));
        }
    }

    std::vector<std::string> series;
    std::vector<std::string> values;
    std::vector<std::pair<std::size_t, std::size_t>> places;
};

/// The values as numbers, and their unit.
std::pair<std::vector<double>, std::string> axis_of(const std::vector<std::string>& values) {
    const std::vector<std::pair<std::string, std::function<double(const std::string&)>>> readings{
        {"", [](const std::string& text) { return parse_number(text, -1e300, 1e300); }},
        {" (ms)", [](const std::string& text) { return in_milliseconds(parse_duration(text)); }},
        {" (Mbit/s)",
         [](const std::string& text) {
             return static_cast<double>(parse_rate(text).bits_per_second) / 1e6;
         }},
    };
    std::vector<double> numbers(values.size());
    for (const auto& [unit, read] : readings) {
        try {
            std::ranges::transform(values, numbers.begin(), read);
            return {numbers, unit};
        } catch (const InputError&) {
            continue;
        }
    }
    std::ranges::generate(numbers, [place = 0]() mutable { return ++place; });
    return {numbers, " (by its place in the list)"};
}

bool spans_decades(std::vector<double> numbers) {
    std::erase(numbers, 0);
    return !numbers.empty() && std::ranges::min(numbers) > 0 &&
           std::ranges::max(numbers) >= 100 * std::ranges::min(numbers);
}

/// `error` is half its interval, which stays between zero and `most`.
void add_point(Plot::Series& series, Point point, std::optional<double> error, double most) {
    series.points.push_back(point);
    series.bars.emplace_back();
    if (error > 0.0) {
        series.bars.back().y = {std::max(point.y - *error, 0.0), std::min(point.y + *error, most)};
    }
}

std::string on_bars(const Plot& plot) {
    const bool has_bars = std::ranges::any_of(plot.series, [](const Plot::Series& series) {
        return std::ranges::any_of(series.bars,
                                   [](const Plot::ErrorBars& bars) { return bars.y.has_value(); });
    });
    return has_bars ? " Bars are 95% confidence intervals." : "";
}

/// Empty unless it is the same in all runs.
std::string deadline_cell(const FlowAcrossRuns& flow) {
    std::set<std::string> cells;
    for (const auto& [run, summary] : flow.in_run) {
        cells.insert(summary->deadline ? fmt::format("{:.4g} ms", *summary->deadline) : "");
    }
    return cells.size() == 1 ? *cells.begin() : "";
}

}  // namespace

Table missed_table(const Runs& runs) {
    const Grid grid(runs);
    Table result{{"<flow", is_sweep(runs) ? runs.front().setup.swept_key : "deadline"}, {}};
    for (const std::string& name : grid.series) {
        result.headings.push_back("missed\n" + name);
    }
    for (const FlowAcrossRuns& flow : flows_across(runs)) {
        const std::size_t first = result.rows.size();
        for (const std::string& value : grid.values) {
            result.rows.push_back({flow.name, is_sweep(runs) ? value : deadline_cell(flow)});
            result.rows.back().resize(result.headings.size(), "-");
        }
        for (const auto& [run, summary] : flow.in_run) {
            result.rows[first + grid.places[run].second][2 + grid.places[run].first] =
                missed_cell(*summary);
        }
    }
    return result;
}

std::string sweep_html(const Runs& runs) {
    constexpr std::size_t most_plots = 13;
    const Grid grid(runs);
    const std::string& key = runs.front().setup.swept_key;
    const auto [numbers, unit] = axis_of(grid.values);
    std::vector<FlowAcrossRuns> flows = flows_across(runs);
    std::rotate(flows.begin(), flows.end() - 1, flows.end());
    flows.resize(flows.size() > most_plots ? 1 : flows.size());
    std::string page;
    for (const FlowAcrossRuns& flow : flows) {
        Plot missed{.x_label = key + unit,
                    .y_label = "share of deadlines missed",
                    .log_y = true,
                    .keeps_zero = true,
                    .log_x = spans_decades(numbers),
                    .marks = Plot::Marks::line_and_markers};
        for (const std::string& name : grid.series) {
            missed.series.push_back({name});
        }
        Plot tail{.x_label = key + unit,
                  .y_label = "p99 delay (ms)",
                  .log_x = missed.log_x,
                  .marks = missed.marks,
                  .series = missed.series};
        for (const auto& [run, summary] : flow.in_run) {
            const auto [series, value] = grid.places[run];
            add_point(missed.series[series], {numbers[value], summary->missed},
                      summary->missed_error, 1);
            if (summary->delay) {
                const auto error = summary->delay_errors.find(p99);
                add_point(tail.series[series], {numbers[value], summary->delay->at.at(p99)},
                          error != summary->delay_errors.end() ? std::optional(error->second)
                                                               : std::nullopt,
                          HUGE_VAL);
            }
        }
        page +=
            fmt::format("<h2>{}</h2>\n<div class=\"figures\">\n{}{}</div>\n", html_text(flow.name),
                        html_figure(missed, "Lost or late." + on_bars(missed)),
                        html_figure(tail, "Of the packets that arrived." + on_bars(tail)));
    }
    return page;
}

}  // namespace hoplax
