#include "tools/report/print_links.hpp"

#include <algorithm>
#include <cmath>

#include "tools/page/page.hpp"

namespace hoplax {
namespace {

using Counter = LinkFigures::Counter;

std::uint64_t spoilt_by(const LinkFigures& link) {
    return link.dropped + link.made_late;
}

/// Fitted rates give many links one load but for rounding, and then the longer wait decides.
auto badness_of(const LinkFigures& link) {
    return std::tuple(spoilt_by(link), std::round(link.load * 1000), mean_wait_ms(link));
}

/// The measured run with links that missed the most, and so shows the bottleneck best.
const RunSummary* worst_run(const Runs& runs) {
    const auto worst = std::ranges::max_element(runs, {}, [](const RunSummary& run) {
        return std::tuple(!run.links.empty(), !run.setup.is_prediction, run.total.missed);
    });
    return worst == runs.end() || worst->links.empty() ? nullptr : &*worst;
}

std::vector<const LinkFigures*> used_links(const RunSummary& run) {
    std::vector<const LinkFigures*> links;
    for (const LinkFigures& link : run.links) {
        if (link.load > 0 || link.sent + link.dropped > 0) {
            links.push_back(&link);
        }
    }
    std::ranges::stable_sort(links, std::greater(),
                             [](const LinkFigures* link) { return badness_of(*link); });
    return links;
}

std::string rate_cell(const LinkFigures& link) {
    return link.rate ? bit_rate(static_cast<double>(link.rate->bits_per_second)) : "";
}

/// A figure that the link lacks is empty.
Table::Row link_cells(const LinkFigures& link) {
    const bool is_counted = link.counted_by != Counter::nobody;
    const bool is_simulated = link.counted_by == Counter::simulator;
    const std::optional<double> wait = mean_wait_ms(link);
    return {link.from,
            link.to,
            rate_cell(link),
            figure(in_milliseconds(link.delay)),
            link.rate ? percent(link.load) : "",
            link.rate && link.highest_load ? percent(*link.highest_load) : "",
            is_counted ? std::to_string(link.sent) : "",
            is_counted ? std::to_string(link.dropped) : "",
            is_simulated ? std::to_string(link.made_late) : "",
            wait ? figure(*wait) : "",
            wait && is_simulated ? figure(in_milliseconds(link.max_wait)) : ""};
}

void drop_empty_columns(Table& table) {
    for (std::size_t column = table.headings.size(); column-- > 0;) {
        const bool is_empty = std::ranges::all_of(
            table.rows, [&](const Table::Row& row) { return row[column].empty(); });
        const auto place = static_cast<std::ptrdiff_t>(column);
        for (Table::Row& row : table.rows) {
            if (is_empty) {
                row.erase(row.begin() + place);
            } else if (row[column].empty()) {
                row[column] = "-";
            }
        }
        if (is_empty) {
            table.headings.erase(table.headings.begin() + place);
        }
    }
}

NetworkMap map_of(const RunSummary& run) {
    NetworkMap map{.bottleneck = bottleneck_of(run)};
    std::map<std::string_view, std::size_t> sites;
    const auto site_named = [&](const std::string& name) {
        const auto [site, is_new] = sites.try_emplace(name, sites.size());
        if (const auto place = run.places.find(name); is_new) {
            map.sites.push_back({name, place == run.places.end()
                                           ? std::nullopt
                                           : std::optional(Point{place->second.longitude,
                                                                 place->second.latitude})});
        }
        return site->second;
    };
    for (const LinkFigures& link : run.links) {
        map.arcs.push_back({site_named(link.from), site_named(link.to),
                            link.rate ? std::optional(link.load) : std::nullopt});
    }
    return map;
}

}  // namespace

std::optional<double> mean_wait_ms(const LinkFigures& link) {
    return link.sent == 0
               ? std::nullopt
               : std::optional(in_milliseconds(link.total_wait) / static_cast<double>(link.sent));
}

std::optional<std::size_t> bottleneck_of(const RunSummary& run) {
    const auto worst = std::ranges::max_element(run.links, {}, badness_of);
    if (worst == run.links.end() || (spoilt_by(*worst) == 0 && worst->load == 0)) {
        return std::nullopt;
    }
    return static_cast<std::size_t>(worst - run.links.begin());
}

std::string on_bottleneck(const Runs& runs) {
    const RunSummary* run = worst_run(runs);
    const auto place = run != nullptr ? bottleneck_of(*run) : std::nullopt;
    if (!place) {
        return {};
    }
    const LinkFigures& link = run->links[*place];
    std::string text =
        fmt::format("The bottleneck{} is the link from {} to {}",
                    runs.size() > 1 ? " under " + run->name : "", link.from, link.to);
    if (link.rate) {
        text += fmt::format(", which is offered {:.0f}% of its {}{}", 100 * link.load,
                            rate_cell(link), link.highest_load ? " on average" : "");
    }
    if (spoilt_by(link) != 0) {
        text += fmt::format(". It dropped {} packets", link.dropped);
        text += link.counted_by == Counter::simulator
                    ? fmt::format(", and made {} late", link.made_late)
                    : "";
    }
    return text + '.';
}

Table links_table(const Runs& runs, std::size_t most_each) {
    Table table{{"<run", "<from", "<to", "rate", "delay", "load", "highest\nload", "sent",
                 "dropped", "made\nlate", "wait\nmean", "max"},
                {}};
    for (const RunSummary& run : runs) {
        std::vector<const LinkFigures*> links = used_links(run);
        links.resize(std::min(links.size(), most_each));
        for (const LinkFigures* link : links) {
            Table::Row& row = table.rows.emplace_back(link_cells(*link));
            row.insert(row.begin(), runs.size() > 1 ? run.name : "");
        }
    }
    drop_empty_columns(table);
    return table;
}

std::string map_html(const Runs& runs) {
    const RunSummary* run = worst_run(runs);
    if (run == nullptr) {
        return {};
    }
    return html_figure(
        map_of(*run),
        fmt::format(
            "The network{}. Each half of a link is an arrow, which shows the load in its "
            "direction{}. {}",
            run->setup.swept_key.empty()
                ? ""
                : fmt::format(", with {} at {}", run->setup.swept_key, run->setup.swept_value),
            run->repeats > 1 ? fmt::format(", as the mean of {} repeats", run->repeats) : "",
            on_bottleneck(runs)));
}

std::string links_html(const Runs& runs) {
    constexpr std::size_t most_rows = 300;
    const std::size_t most_each = std::max<std::size_t>(most_rows / runs.size(), 1);
    const Table table = links_table(runs, most_each);
    if (table.rows.empty()) {
        return {};
    }
    const bool is_cut = std::ranges::any_of(
        runs, [&](const RunSummary& run) { return used_links(run).size() > most_each; });
    return fmt::format(
        "<h2>Links</h2>\n{}<p class=\"small\">The links that were used, worst first. Times are in "
        "milliseconds.{}</p>\n",
        table.html(),
        is_cut
            ? fmt::format(" Only the worst {} of each run are here; --links and --json give all.",
                          most_each)
            : "");
}

}  // namespace hoplax
