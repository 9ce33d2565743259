#include "tools/trace/time_column.hpp"

#include <algorithm>
#include <cmath>

#include "os/error.hpp"
#include "tools/trace/text_fields.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// A number whose digits stand in threes, as in "1,020,000.5" or "20 000".
struct Grouped {
    long double value;
    char mark;
    /// It has one point or comma, which may as well stand before three decimals.
    bool is_doubtful;
};

std::optional<Grouped> as_grouped(std::string_view field) {
    std::string text(field);
    for (const std::string_view space : {"\u00a0", "\u202f", "\u2019"}) {
        for (std::size_t at = 0; (at = text.find(space)) != std::string::npos;) {
            text.replace(at, space.size(), " ");
        }
    }
    const auto digits_at = [&](std::size_t at) {
        return std::min(text.find_first_not_of("0123456789", at), text.size()) - at;
    };
    std::size_t at = digits_at(0);
    if (at == 0 || at > 3 || at == text.size() || text[0] == '0' ||
        std::string_view(",. '").find(text[at]) == std::string_view::npos) {
        return std::nullopt;
    }
    const char mark = text[at];
    int groups = 0;
    for (; at < text.size() && text[at] == mark; at += 3, ++groups) {
        if (digits_at(at + 1) != 3) {
            return std::nullopt;
        }
        text.erase(at, 1);
    }
    const auto value = field_number(text);
    if (!value || (at != text.size() && text[at] != '.' && text[at] != ',')) {
        return std::nullopt;
    }
    return Grouped{*value, mark, groups == 1 && at == text.size() && (mark == ',' || mark == '.')};
}

/// Whether it is in scientific notation, with fewer digits than its whole part needs.
bool is_rounded_date(std::string_view field, long double value) {
    const std::string_view digits = field.substr(0, field.find_first_of("eE"));
    return value >= 1e8 && digits.size() != field.size() &&
           static_cast<long double>(digits.size()) - 2 < std::floor(std::log10(value));
}

}  // namespace

bool TimeColumn::could_hold(std::string_view field) {
    return field_number(field) || field_clock_time(field) || as_grouped(field);
}

long double TimeColumn::read(std::string_view field, const TextOptions& options, char separator) {
    const long double time = read_number(field, options, separator);
    if (time == last_ && options.times != TextOptions::Times::gaps) {
        if (is_rounded_date(field, time)) {
            throw InputError(
                "the time \"{}\" has been rounded, as a spreadsheet does when it saves what it "
                "shows; give the column a format with all its digits, or use the original file",
                field);
        }
        const bool is_in_seconds = options.time_unit.value_or(1s) == 1s && time < 4e9;
        same_whole_second_ += is_in_seconds && time > 1000 && time == std::floor(time) ? 1 : 0;
    }
    has_only_risen_ &= time >= last_.value_or(time);
    last_ = time;
    ++rows_;
    return time;
}

long double TimeColumn::read_number(std::string_view field, const TextOptions& options,
                                    char separator) {
    const auto plain = field_number(field);
    const auto grouped = as_grouped(field);
    if (grouped && (!grouped->is_doubtful || grouped->mark == group_mark_)) {
        group_mark_ = grouped->mark;
        return grouped->value;
    }
    // After whole numbers only, decimals would not end in 0, or take the time back.
    if (grouped && plain && last_ && decimal_mark_ == 0 &&
        (grouped->mark == ',' || separator == ';') &&
        ((options.time_unit.value_or(1s) < 1s && field.ends_with('0')) ||
         (options.times != TextOptions::Times::gaps && has_only_risen_ && *plain < *last_ &&
          *last_ >= 100))) {
        group_mark_ = grouped->mark;
        first_grouped_ = field;
        return grouped->value;
    }
    if (const auto at = field.find_first_of(".,"); plain && at != std::string_view::npos) {
        decimal_mark_ = field[at];
        if (decimal_mark_ == group_mark_) {
            throw InputError(
                "\"{}\" has decimals, where the same mark seemed to group digits before; write the "
                "times without grouping",
                field);
        }
    }
    const auto time = plain ? plain : field_clock_time(field);
    if (!time) {
        throw InputError("\"{}\" is not a time{}", field.substr(0, 40),
                         is_error_cell(field) ? ", but a spreadsheet's error" : "");
    }
    return *time;
}

void TimeColumn::add_notes(Notes& notes) const {
    if (!first_grouped_.empty()) {
        notes.push_back(fmt::format("times such as \"{}\" are read as thousands, not as decimals",
                                    first_grouped_));
    }
    if (2 * same_whole_second_ > rows_) {
        notes.emplace_back(
            "most of its rows share a whole second with the one before, so they go in bursts; were "
            "the times rounded?");
    }
}

}  // namespace hoplax
