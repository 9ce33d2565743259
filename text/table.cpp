#include "text/table.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "os/log.hpp"
#include "text/units.hpp"

namespace hoplax {
namespace {

/// In characters, not bytes.
std::size_t shown_width(std::string_view text) {
    return std::ranges::count_if(text, [](char c) { return (c & 0xc0) != 0x80; });
}

std::string_view without_alignment(std::string_view heading) {
    return heading.substr(heading.starts_with('<') ? 1 : 0);
}

/// On a page, a cell with more characters than this may be broken into lines.
constexpr std::size_t longest_unbroken = 24;

/// How wide a column is on a page, in ems and with its padding. A digit takes 0.56 in Helvetica.
double ems_of(const Table& table, std::size_t column) {
    double widest = 0;
    const auto measure = [&](std::string_view cell, double ems_each) {
        const std::string text = log::printable(cell);
        for (const std::string& line : split_list(text, '\n')) {
            const auto wide = std::ranges::count_if(line, [](unsigned char c) {
                return c >= 0xe0 || c == '%' || std::isupper(c) != 0;
            });
            const double characters =
                static_cast<double>(shown_width(line)) + 0.6 * static_cast<double>(wide);
            widest =
                std::max(widest, ems_each * (shown_width(text) > longest_unbroken
                                                 ? std::min<double>(characters, longest_unbroken)
                                                 : characters));
        }
    };
    measure(without_alignment(table.headings[column]), 0.62);
    for (const Table::Row& row : table.rows) {
        measure(column < row.size() ? row[column] : "", 0.58);
    }
    return widest + 1.1;
}

std::string columns_html(const Table& table, const std::vector<std::size_t>& columns, double ems) {
    const auto line = [&](const Table::Row& row, std::string_view tag) {
        std::string cells;
        for (const std::size_t i : columns) {
            const std::string_view cell = i >= row.size()
                                              ? std::string_view()
                                              : (tag == "th" ? without_alignment(row[i]) : row[i]);
            const std::string classes =
                fmt::format("{}{}", table.headings[i].starts_with('<') ? " word" : "",
                            shown_width(log::printable(cell)) > longest_unbroken ? " long" : "");
            cells += fmt::format("<{0}{1}>{2}</{0}>", tag,
                                 classes.empty() ? "" : " class=\"" + classes.substr(1) + '"',
                                 html_text(cell));
        }
        return "<tr>" + cells + "</tr>\n";
    };
    std::string result = fmt::format(
        "<div class=\"wide\"><table style=\"--ems: {:.0f}\">\n<thead>{}</thead><tbody>\n",
        std::ceil(ems), line(table.headings, "th"));
    for (const Table::Row& row : table.rows) {
        result += line(row, "td");
    }
    return result + "</tbody></table></div>\n";
}

}  // namespace

std::string Table::text() const {
    std::vector<Row> lines(2);
    for (const std::string& marked : headings) {
        const std::string_view heading = without_alignment(marked);
        const auto cut = heading.find('\n');
        lines[0].emplace_back(cut == std::string_view::npos ? "" : heading.substr(0, cut));
        lines[1].emplace_back(heading.substr(cut + 1));
    }
    if (std::ranges::all_of(lines[0], &std::string::empty)) {
        lines.erase(lines.begin());
    }
    for (const Row& row : rows) {
        lines.push_back(row);
    }
    for (Row& line : lines) {
        for (std::string& cell : line) {
            std::ranges::replace(cell = log::printable(cell), '\n', ' ');
        }
    }
    std::vector<std::size_t> widths(headings.size());
    for (const Row& line : lines) {
        for (std::size_t i = 0; i < line.size(); ++i) {
            widths[i] = std::max(widths[i], shown_width(line[i]));
        }
    }
    std::string result;
    for (const Row& line : lines) {
        std::string joined;
        for (std::size_t i = 0; i < line.size(); ++i) {
            const std::string padding(widths[i] - shown_width(line[i]), ' ');
            joined += (headings[i].starts_with('<') ? line[i] + padding : padding + line[i]) + "  ";
        }
        result += joined.substr(0, joined.find_last_not_of(' ') + 1) + '\n';
    }
    return result;
}

// One that is too wide to be read on a sheet of paper becomes several. Each repeats the first two
// columns, which say what a row is about.
std::string Table::html() const {
    constexpr double most_ems = 78;
    std::vector<double> ems;
    for (std::size_t column = 0; column < headings.size(); ++column) {
        ems.push_back(ems_of(*this, column));
    }
    const auto width_of = [&](std::size_t from, std::size_t to) {
        return std::accumulate(ems.data() + from, ems.data() + to, 0.0);
    };
    const std::size_t keys = std::min<std::size_t>(headings.size(), 2);
    std::string result;
    for (std::size_t from = keys, to = keys; result.empty() || from < headings.size(); from = to) {
        while (to < headings.size() &&
               (to == from || width_of(0, keys) + width_of(from, to + 1) <= most_ems)) {
            ++to;
        }
        // A heading's first line goes for the columns after it too, so they stay together.
        std::size_t group = to;
        while (group < headings.size() && group > from &&
               headings[group].find('\n') == std::string::npos) {
            --group;
        }
        to = group > from ? group : to;
        std::vector<std::size_t> columns(keys + to - from);
        std::iota(columns.data(), columns.data() + keys, 0);
        std::iota(columns.data() + keys, columns.data() + columns.size(), from);
        result += columns_html(*this, columns, width_of(0, keys) + width_of(from, to));
    }
    return result;
}

std::string html_text(std::string_view text) {
    std::string escaped;
    for (const char c : log::printable(text)) {
        const bool special = std::string_view("<>&\"'").find(c) != std::string_view::npos;
        escaped += c == '<'   ? "&lt;"
                   : c == '>' ? "&gt;"
                   : special  ? fmt::format("&#{};", int{c})
                              : std::string(1, c);
    }
    return escaped;
}

std::string figure(double value) {
    const double size = std::abs(value);
    const int decimals = size == 0 || size >= 99.95
                             ? 0
                             : std::min(2 - static_cast<int>(std::floor(std::log10(size))), 9);
    return fmt::format("{:.{}f}", value, decimals);
}

std::string percent(double fraction) {
    return figure(100 * fraction) + "%";
}

std::string bit_rate(double bits_per_second) {
    for (const std::string_view prefix : {"", "k", "M"}) {
        if (bits_per_second < 999.5) {
            return fmt::format("{} {}bit/s", figure(bits_per_second), prefix);
        }
        bits_per_second /= 1000;
    }
    return figure(bits_per_second) + " Gbit/s";
}

}  // namespace hoplax
