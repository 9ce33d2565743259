#include "text/sheet.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <functional>
#include <utility>

#include "os/plain_file.hpp"

namespace hoplax {
namespace {

constexpr int max_lines_above_headings = 1000;
constexpr std::size_t max_columns = 1000;
constexpr int max_lines_in_row = 100;

bool same_heading(std::string_view a, std::string_view b) {
    const auto plain = [](std::string_view heading) {
        std::string kept(heading);
        std::erase_if(kept, [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; });
        return kept;
    };
    return same_letters(plain(a), plain(b));
}

bool is_blank_or_comment(std::string_view line) {
    return line.find_first_not_of(",;|\t \"\x1a") == std::string_view::npos ||
           trimmed(line).starts_with('#');
}

bool has_text(std::string_view cell) {
    return !trimmed(cell).empty();
}

}  // namespace

Sheet::Sheet(const std::string& path, const Node::Keys& signs)
    : Sheet(
          path,
          [&](std::string_view heading) {
              return std::ranges::any_of(signs, std::bind_front(same_heading, heading));
          },
          fmt::format("\"{}\"", fmt::join(signs, "\" or \""))) {}

Sheet::Sheet(const std::string& path, const IsSign& is_sign, std::string_view wanted)
    : lines_(open_plain_file(path, max_size)) {
    for (int count = 0; count < max_lines_above_headings; ++count) {
        const auto line = lines_.next();
        if (!line) {
            break;
        }
        if (line->starts_with("PK\x03\x04") || line->find('\0') != std::string_view::npos) {
            throw InputError("{} is not text; save it as CSV", path);
        }
        if (!is_blank_or_comment(*line) && take_as_headings(*line, is_sign)) {
            where_ = lines_.where();
            if (headings_.size() > max_columns) {
                throw InputError("{}: there are more than {} columns", where_, max_columns);
            }
            return;
        }
    }
    throw InputError("{}: no row names the columns; one of them must be {}", path, wanted);
}

bool Sheet::take_as_headings(std::string_view line, const IsSign& is_sign) {
    for (const char separator : {',', ';', '\t', '|'}) {
        headings_.clear();
        for (const std::string_view cell : splitter_.split(line, separator)) {
            headings_.emplace_back(trimmed(cell));
        }
        while (!headings_.empty() && headings_.back().empty()) {
            headings_.pop_back();
        }
        if (std::ranges::count_if(headings_, has_text) > 1 &&
            std::ranges::any_of(headings_, is_sign)) {
            separator_ = separator;
            return true;
        }
    }
    return false;
}

std::optional<std::size_t> Sheet::column(std::string_view heading) const {
    std::optional<std::size_t> found;
    for (std::size_t place = 0; place < headings_.size(); ++place) {
        if (same_heading(headings_[place], heading) && std::exchange(found, place)) {
            throw InputError("{}: two columns are called \"{}\"", where_, heading);
        }
    }
    return found;
}

bool Sheet::next(std::size_t needed) {
    while (const auto line = lines_.next()) {
        if (is_blank_or_comment(*line)) {
            continue;
        }
        where_ = lines_.where();
        if (++rows_ > max_rows) {
            throw InputError("{}: a list has at most {} rows", where_, max_rows);
        }
        split_row(*line);
        // A spreadsheet puts a comment in quotes if it holds a separator.
        const bool is_comment =
            cells_.front().starts_with('#') && std::ranges::none_of(cells_.subspan(1), has_text);
        const bool repeats_headings = cells_.size() >= headings_.size() &&
                                      std::ranges::equal(cells_.first(headings_.size()), headings_);
        if (!is_comment && !repeats_headings) {
            check_width(needed);
            return true;
        }
    }
    return false;
}

/// A line break within quotes becomes a space.
void Sheet::split_row(std::string_view first_line) {
    row_ = first_line;
    cells_ = splitter_.split(row_, separator_);
    for (int count = 1; splitter_.ended_in_quotes(); ++count) {
        const auto line = lines_.next();
        if (!line || count == max_lines_in_row || row_.size() > LineReader::max_line) {
            throw InputError("{}: a quote is not closed", where_);
        }
        cells_ = splitter_.split(row_.append(" ").append(*line), separator_);
    }
    if (splitter_.passed_over_text()) {
        throw InputError("{}: text follows a closing quote; is a quote missing?", where_);
    }
}

void Sheet::check_width(std::size_t needed) const {
    if (cells_.size() < (lines_.line_was_ended() ? needed : headings_.size())) {
        throw InputError("{}: the row has {} of {} cells, and ends before \"{}\"", where_,
                         cells_.size(), headings_.size(), headings_[cells_.size()]);
    }
    bool is_named = false;  // columns before the first heading are a margin, or count the rows
    for (std::size_t place = 0; place < cells_.size(); ++place) {
        if (place < headings_.size() && !headings_[place].empty()) {
            is_named = true;
        } else if (is_named && has_text(cells_[place])) {
            throw InputError(
                "{}: \"{}\" is in column {}, which has no heading; a cell that holds '{}' goes in "
                "double quotes",
                where_, cells_[place], place + 1, separator_);
        }
    }
}

Node Sheet::cell(std::optional<std::size_t> column) const {
    if (!column || *column >= cells_.size()) {
        return {Node::Kind::value, column ? headings_.at(*column) : "", where_, {}, {}};
    }
    const std::string_view text = trimmed(without_guard(cells_[*column]));
    return {Node::Kind::value, headings_.at(*column), where_, std::string(text), {}};
}

Node Sheet::number(std::optional<std::size_t> column) const {
    constexpr std::string_view digits = "0123456789";
    Node node = cell(column);
    std::string& text = node.text;
    const std::size_t comma = text.find_first_not_of(digits);
    if (comma == 0 || comma == std::string::npos || text[comma] != ',' ||
        text.find_first_of(",.", comma + 1) != std::string::npos) {
        return node;
    }
    const std::size_t end = std::min(text.find_first_not_of(digits, comma + 1), text.size());
    if (end - comma - 1 == 3 && comma <= 3 && text.front() != '0') {
        node.fail("the comma in \"{}\" may mark thousands or decimals; drop it, or write a point",
                  text);
    }
    text[comma] = '.';
    return node;
}

}  // namespace hoplax
