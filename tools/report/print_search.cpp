#include "tools/report/print_search.hpp"

#include <fmt/ranges.h>

#include "os/log.hpp"
#include "text/csv.hpp"
#include "tools/page/page.hpp"
#include "tools/report/data_rows.hpp"

namespace hoplax {
namespace {

/// The first of each is its baseline.
std::vector<std::vector<const Search*>> groups_of(const Searches& searches) {
    std::vector<std::vector<const Search*>> groups;
    for (const Search& search : searches.all) {
        const auto own = std::ranges::find(groups, &searches.baseline_of(search),
                                           [](const auto& group) { return group.front(); });
        (own != groups.end() ? *own : groups.emplace_back()).push_back(&search);
    }
    return groups;
}

std::string load_in_words(const Search& search) {
    return search.load() == 0 ? "no load"
                              : fmt::format("a load of {:.2f}{}", search.load(),
                                            search.is_lower_bound() ? " or more" : "");
}

std::string verdict_on_group(std::span<const Search* const> group, const Searches& searches) {
    const Search& baseline = *group.front();
    if (group.size() == 1) {
        return fmt::format("{} carries {}", baseline.name, load_in_words(baseline));
    }
    const Search& best = *std::ranges::max(group.subspan(1), {}, [&](const Search* search) {
        const std::optional<Gain> gain = searches.gain_of(*search);
        return gain ? gain->value : search->load();
    });
    const std::string own = fmt::format("{} carries {}", best.name, load_in_words(best));
    const std::optional<Gain> gain = searches.gain_of(best);
    if (!gain) {
        return fmt::format("{}, and {} {}", own, baseline.name, load_in_words(baseline));
    }
    return gain->is_tie() ? fmt::format("{}, which is a tie with {}", own, baseline.name)
                          : fmt::format("{}, and {} needs links {:.2f} times as fast", own,
                                        baseline.name, gain->value);
}

void add_remarks(const Search& search, const Target& target, Notes& lines) {
    if (!search.settings.empty()) {
        lines.push_back(fmt::format("{} has {}.", search.name, search.settings));
    }
    if (const auto none = std::ranges::find(search.seeds, 0, &LoadFound::load);
        none != search.seeds.end()) {
        lines.push_back(fmt::format(
            "{} misses too much even at a load of {}; a run with --load {} --seed {} shows why.",
            search.name, LoadFound::least, LoadFound::least, none->seed));
    }
    if (search.load() * target.on_time > 1) {
        lines.push_back(fmt::format(
            "{} carries more than its link could for long; if the queue only grows, raise "
            "--duration.",
            search.name));
    }
}

Json figures_json(const Search& search, const Searches& searches) {
    const std::optional<Gain> gain = searches.gain_of(search);
    const auto of_gain = [&](double Gain::*part) { return gain ? Json((*gain).*part) : Json(); };
    return {{"on_time", searches.target.on_time},
            {"by", Target::by_names.at(static_cast<std::size_t>(searches.target.by))},
            {"load", search.load()},
            {"load_low", search.low},
            {"load_high", search.high},
            {"is_lower_bound", search.is_lower_bound()},
            {"needed_bits_per_second", or_null(search.rate_needed())},
            {"baseline", searches.baseline_of(search).name},
            {"gain", of_gain(&Gain::value)},
            {"gain_low", of_gain(&Gain::low)},
            {"gain_high", of_gain(&Gain::high)},
            {"settings", search.settings}};
}

Json found_json(const LoadFound& found) {
    Json json{{"seed", found.seed}, {"load", found.load}, {"trials", Json::array()}};
    for (const Point trial : found.trials) {
        json["trials"].push_back({{"load", trial.x}, {"missed", trial.y}});
    }
    return json;
}

std::string plot_of_group(std::span<const Search* const> group, const Target& target) {
    Plot plot{.x_label = "load of the busiest link",
              .y_label = "share of deadlines missed",
              .log_y = true,
              .keeps_zero = target.allowed() == 0,
              .marks = Plot::Marks::line_and_markers,
              .y_rule = Plot::Rule{target.allowed(), "target"}};
    for (const Search* search : group) {
        for (const LoadFound& found : search->seeds) {
            plot.series.insert(plot.series.begin(), {search->name, found.trials, {}, true});
        }
        plot.series.push_back({search->name,
                               {{search->load(), target.allowed()}},
                               {{.x = Plot::Interval{search->low, search->high}}}});
    }
    return html_figure(
        plot,
        "The greatest load that meets the target, with its interval. Faintly, each seed's "
        "trials.");
}

}  // namespace

Table search_table(const Searches& searches) {
    Table table{{"<policy", "load", "interval", "rate needed", "gain", "interval"}, {}};
    for (const Search& search : searches.all) {
        const std::optional<double> rate = search.rate_needed();
        const std::optional<Gain> gain = searches.gain_of(search);
        table.rows.push_back({search.name, fmt::format("{:.3f}", search.load()),
                              fmt::format("{:.3f} to {:.3f}", search.low, search.high),
                              rate ? bit_rate(*rate) : "-",
                              gain ? fmt::format("{:.2f}", gain->value) : "-",
                              gain ? fmt::format("{:.2f} to {:.2f}", gain->low, gain->high) : "-"});
    }
    return table;
}

Notes search_legend(const Searches& searches) {
    const std::size_t seeds = searches.all.front().seeds.size();
    Notes lines{
        fmt::format("Load and rate are the busiest link's, with {}.", searches.target.text())};
    if (const std::size_t groups = groups_of(searches).size(); groups < searches.all.size()) {
        lines.push_back(
            fmt::format("Gain is how many times as fast the links must be for {}.",
                        groups == 1 ? searches.all.front().name : "the first row with that value"));
    }
    lines.push_back(
        seeds > 1 ? fmt::format("Intervals are of the mean of {} seeds, at 95%.", seeds)
                  : "Intervals are at 95%, within one seed; --repeat 5 shows how seeds differ.");
    for (const Search& search : searches.all) {
        add_remarks(search, searches.target, lines);
    }
    return lines;
}

std::string search_verdict(const Searches& searches) {
    std::vector<std::string> parts;
    for (const auto& group : groups_of(searches)) {
        parts.push_back(verdict_on_group(group, searches));
    }
    return fmt::format("With {}, {}.", searches.target.text(), fmt::join(parts, "; "));
}

Json searches_json(const Searches& searches) {
    Json list = Json::array();
    for (const Search& search : searches.all) {
        Json& json = list.emplace_back(Json{{"name", search.name}});
        json.update(figures_json(search, searches));
        json.update(setup_json(search.setup));
        std::ranges::transform(search.seeds, std::back_inserter(json["seeds"]), found_json);
    }
    return list;
}

std::string searches_csv(const Searches& searches) {
    // The baseline of a sweep may have no value of it, and no timing.
    const Json blank = [&] {
        Json columns = setup_columns(searches.all.back().setup, false);
        std::fill(columns.begin(), columns.end(), Json());
        return columns;
    }();
    std::string names;
    std::string rows;
    for (const Search& search : searches.all) {
        Json setup = blank;
        setup.update(setup_columns(search.setup, false));
        names = "run";
        rows += csv_text(search.name);
        flatten(setup, "", names, rows);
        flatten(figures_json(search, searches), "", names, rows);
        rows += '\n';
    }
    return log::printable(names + '\n' + rows);
}

std::string searches_html(const Searches& searches) {
    std::string html = search_table(searches).html() + html_list(search_legend(searches), "small") +
                       "<div class=\"figures\">\n";
    for (const auto& group : groups_of(searches)) {
        html += plot_of_group(group, searches.target);
    }
    return html + "</div>\n";
}

}  // namespace hoplax
