#include "text/table.hpp"

#include <algorithm>
#include <cmath>

#include "os/log.hpp"

namespace hoplax {
namespace {

/// In characters, not bytes.
std::size_t shown_width(std::string_view text) {
    return std::ranges::count_if(text, [](char c) { return (c & 0xc0) != 0x80; });
}

std::string_view without_alignment(std::string_view heading) {
    return heading.substr(heading.starts_with('<') ? 1 : 0);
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

std::string Table::html() const {
    const auto line = [&](const Row& row, std::string_view tag) {
        std::string cells;
        for (std::size_t i = 0; i < row.size(); ++i) {
            cells += fmt::format("<{0}{1}>{2}</{0}>", tag,
                                 headings[i].starts_with('<') ? " class=\"word\"" : "",
                                 html_text(tag == "th" ? without_alignment(row[i]) : row[i]));
        }
        return "<tr>" + cells + "</tr>\n";
    };
    std::string result =
        "<div class=\"wide\"><table>\n<thead>" + line(headings, "th") + "</thead><tbody>\n";
    for (const Row& row : rows) {
        result += line(row, "td");
    }
    return result + "</tbody></table></div>\n";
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
