#include <set>

#include "text/prose.hpp"
#include "tools/page/page.hpp"
#include "tools/report/print_links.hpp"
#include "tools/report/sweep.hpp"

namespace hoplax {
namespace {

/// More flows than this get plots only as a total.
constexpr std::size_t most_plotted_flows = 12;

std::string plots_html(const Runs& runs, const FlowAcrossRuns& flow) {
    Plot tail{.x_label = "delay d (ms)",
              .y_label = "share of packets with delay \u2265 d",
              .log_y = true};
    Plot course{.x_label = "time (s)", .y_label = "delay (ms)"};
    Plot losses{.x_label = "consecutive packets lost",
                .y_label = "loss runs",
                .log_y = true,
                .whole_x = true,
                .marks = Plot::Marks::markers};
    std::set<std::optional<double>> deadlines;
    for (const auto& [run, summary] : flow.in_run) {
        const std::string& name = runs[run].name;
        if (summary->deadline) {
            tail.x_rule = course.y_rule = {*summary->deadline, "deadline"};
            deadlines.insert(summary->deadline);
        }
        tail.series.push_back({name, summary->tail});
        course.series.insert(course.series.begin(), {name, summary->max_over_time, {}, true});
        course.series.push_back({name, summary->mean_over_time});
        losses.series.push_back({name});
        for (const auto& [length, count] : summary->loss_runs) {
            losses.series.back().points.push_back(
                {static_cast<double>(length), static_cast<double>(count)});
        }
    }
    if (deadlines.size() > 1) {
        tail.x_rule = course.y_rule = std::nullopt;
    }
    if (tail.is_empty()) {
        return fmt::format("<h2>{}</h2>\n<p>Nothing arrived.</p>\n", html_text(flow.name));
    }
    return fmt::format(
        "<h2>{}</h2>\n<div class=\"figures\">\n{}{}{}</div>\n", html_text(flow.name),
        html_figure(tail,
                    "The tail of the delay distribution. Lost packets count as never arriving."),
        html_figure(course, "Delay over time: each interval's mean, and faintly its greatest."),
        html_figure(losses, "Loss runs, by length."));
}

std::string about_html(const std::string& about) {
    std::string html;
    for (const std::string& paragraph : paragraphs_of(about)) {
        html += fmt::format("<{0}>{1}</{0}>\n", paragraph.starts_with(' ') ? "pre" : "p",
                            html_text(paragraph));
    }
    return html;
}

std::string each_run_html(const Runs& runs) {
    std::string body = "<h2>Each run</h2>\n";
    const Table calls = calls_table(runs);
    body += delay_table(runs).html() + (calls.rows.empty() ? "" : calls.html()) +
            html_list(table_legend(runs), "small") + html_list(run_notes(runs), "notes");
    const std::vector<FlowAcrossRuns> flows = flows_across(runs);
    body += plots_html(runs, flows.back());
    for (std::size_t i = 0; i + 1 < flows.size() && flows.size() <= most_plotted_flows + 1; ++i) {
        body += plots_html(runs, flows[i]);
    }
    return body + "<h2>Loss, order and playout</h2>\n" + detail_table(runs).html() +
           links_html(runs);
}

}  // namespace

std::string runs_html(const Runs& runs, const PageText& text) {
    std::string body = fmt::format("<p class=\"verdict\">{}</p>\n{}{}",
                                   html_text(text.headline.empty() ? verdict(runs) : text.headline),
                                   about_html(text.about) + map_html(runs),
                                   html_list(policy_legend(runs), "policies"));
    if (runs.size() > 1 && text.lead.empty()) {
        body += missed_table(runs).html();
    }
    body += html_list(text.method, "small") + text.lead;
    if (!runs.empty()) {
        body += (is_sweep(runs) ? sweep_html(runs) : "") + each_run_html(runs);
    }
    return html_page(text.title, body);
}

}  // namespace hoplax
