#include "text/units.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <numeric>

#include "os/error.hpp"
#include "os/line_reader.hpp"

namespace hoplax {
namespace {

struct Unit {
    /// With spaces between.
    std::string_view names;
    std::int64_t size;
};

// Largest first. The first name is the one that is written.
constexpr auto time_units =
    std::to_array<Unit>({{"h hr hrs hour hours", 3'600'000'000'000},
                         {"min mins minute minutes", 60'000'000'000},
                         {"s sec secs second seconds", 1'000'000'000},
                         {"ms msec msecs millisecond milliseconds", 1'000'000},
                         {"us usec usecs \u00b5s \u03bcs microsecond microseconds", 1'000},
                         {"ns nsec nsecs nanosecond nanoseconds", 1}});

constexpr auto rate_units = std::to_array<Unit>({{"Tbit T", 1'000'000'000'000},
                                                 {"Gbit G", 1'000'000'000},
                                                 {"Mbit M", 1'000'000},
                                                 {"kbit k", 1'000},
                                                 {"bit", 1}});

std::optional<double> quantity(std::string_view text, std::span<const Unit> units) {
    text = trimmed(text);
    double number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    const auto is_given = [given = trimmed({end, text.end()})](const std::string& name) {
        return same_letters(given, name);
    };
    for (const Unit& unit : units) {
        if (error == std::errc() && std::isfinite(number) &&
            std::ranges::any_of(split_list(unit.names, ' '), is_given)) {
            return number * static_cast<double>(unit.size);
        }
    }
    return std::nullopt;
}

/// In the largest unit that needs no more than three decimals, or none for minutes and hours.
std::string quantity_text(std::int64_t value, std::span<const Unit> units) {
    const auto unit = std::ranges::find_if(units, [&](const Unit& u) {
        const std::int64_t step =
            u.size % 3 == 0 ? u.size : std::max<std::int64_t>(u.size / 1000, 1);
        return u.size == 1 || (std::abs(value) >= u.size && value % step == 0);
    });
    return fmt::format("{}{}", static_cast<double>(value) / static_cast<double>(unit->size),
                       unit->names.substr(0, unit->names.find(' ')));
}

std::string_view comma_hint(std::string_view text) {
    return text.find(',') == std::string_view::npos ? "" : ", and a point for decimals";
}

/// Insertions, deletions and changes that turn one word into the other.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char c : a) {
        std::size_t diagonal = row[0]++;
        for (std::size_t j = 1; j < row.size(); ++j) {
            const std::size_t changed =
                diagonal + (same_letters({&c, 1}, b.substr(j - 1, 1)) ? 0 : 1);
            diagonal = row[j];
            row[j] = std::min({changed, row[j] + 1, row[j - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

bool same_letters(std::string_view a, std::string_view b) {
    const auto plain = [](unsigned char c) { return c == '_' ? '-' : std::tolower(c); };
    return std::ranges::equal(a, b, {}, plain, plain);
}

std::optional<double> to_number(std::string_view text) {
    text = trimmed(text);
    text.remove_prefix(text.starts_with('+') ? 1 : 0);
    double number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
    const bool whole = error == std::errc() && end == text.end() && std::isfinite(number);
    return whole ? std::optional(number) : std::nullopt;
}

double parse_number(std::string_view text, double least, double most) {
    const std::string_view bare = trimmed(text);
    auto number = to_number(bare.substr(0, bare.size() - (bare.ends_with('%') ? 1 : 0)));
    if (number && bare.ends_with('%')) {
        *number /= 100;
    }
    if (!number || *number < least || *number > most) {
        throw InputError("\"{}\" is not a number from {} to {}", text, least, most);
    }
    return *number;
}

std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most) {
    text = trimmed(text);
    std::int64_t integer = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), integer);
    bool whole = error == std::errc() && end == text.end();
    if (const auto number = to_number(text); !whole && number && std::abs(*number) < 1e15) {
        integer = static_cast<std::int64_t>(*number);  // "1e6", or a spreadsheet's "3.0"
        whole = static_cast<double>(integer) == *number;
    }
    if (!whole || integer < least || integer > most) {
        throw InputError("\"{}\" is not a whole number from {} to {}", text, least, most);
    }
    return integer;
}

Duration parse_duration(std::string_view text, Duration least, Duration most) {
    const auto count = to_number(text) == 0.0 ? 0.0 : quantity(text, time_units);
    if (!count) {
        throw InputError(
            "\"{}\" is not a time; write it with a unit (ns, us, ms, s, min or h){}, "
            "such as 150ms",
            text, comma_hint(text));
    }
    if (*count < static_cast<double>(least.count()) || *count > static_cast<double>(most.count())) {
        throw InputError("\"{}\" is not a time from {} to {}", text, duration_text(least),
                         duration_text(most));
    }
    return Duration(std::llround(*count));
}

Rate parse_rate(std::string_view text) {
    std::string plain(trimmed(text));
    for (const std::string_view other :
         {"bits/sec", "bit/sec", "bits/s", "bit/s", "bits", "bps", "b/s"}) {
        if (plain.ends_with(other)) {
            plain.replace(plain.size() - other.size(), other.size(), "bit");
        }
    }
    const auto bits = quantity(plain, rate_units);
    if (!bits) {
        throw InputError(
            "\"{}\" is not a rate; write it with a unit (kbit, Mbit or Gbit){}, "
            "such as 1.5Mbit",
            text, comma_hint(text));
    }
    if (*bits < 1e3 || *bits > 1e12) {
        throw InputError("\"{}\" is not a rate from 1kbit to 1Tbit", text);
    }
    return {static_cast<std::uint64_t>(std::llround(*bits))};
}

std::size_t parse_choice(std::string_view text, std::span<const std::string_view> names) {
    const auto found = std::ranges::find_if(
        names, [&](std::string_view name) { return same_letters(name, trimmed(text)); });
    if (found == names.end()) {
        throw InputError("\"{}\" is not one of {}", text, fmt::join(names, ", "));
    }
    return static_cast<std::size_t>(found - names.begin());
}

std::string duration_text(Duration duration) {
    return duration.count() == 0 ? "0s" : quantity_text(duration.count(), time_units);
}

std::string rate_text(Rate rate) {
    return quantity_text(static_cast<std::int64_t>(rate.bits_per_second), rate_units);
}

std::string suggestion(std::string_view word, std::span<const std::string_view> names) {
    const auto distance = [&](std::string_view name) {
        return edit_distance(word.substr(0, 64), name);
    };
    const auto nearest = std::ranges::min_element(names, {}, distance);
    if (nearest != names.end() && distance(*nearest) <= std::max<std::size_t>(2, word.size() / 3) &&
        distance(*nearest) < word.size()) {
        return fmt::format("did you mean \"{}\"?", *nearest);
    }
    constexpr std::size_t most_listed = 64;
    if (names.size() > most_listed) {
        return fmt::format("none of the {} choices is like it", names.size());
    }
    return fmt::format("the choices are {}", fmt::join(names, ", "));
}

std::vector<std::string> split_list(std::string_view text, char separator) {
    std::vector<std::string> parts;
    for (std::size_t start = 0; start <= text.size();) {
        const std::size_t end = std::min(text.find(separator, start), text.size());
        parts.emplace_back(trimmed(text.substr(start, end - start)));
        start = end + 1;
    }
    return parts;
}

std::vector<std::string_view> split_words(std::string_view text) {
    std::vector<std::string_view> words;
    for (std::size_t start = 0; start < text.size();) {
        const std::size_t end = std::min(text.find_first_of(",; \t\r\n", start), text.size());
        if (const std::string_view word = trimmed(text.substr(start, end - start)); !word.empty()) {
            words.push_back(word);
        }
        start = end + 1;
    }
    return words;
}

}  // namespace hoplax
