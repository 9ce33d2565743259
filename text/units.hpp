#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "os/rate.hpp"

/// Values as people write them. Each `parse_` function throws an InputError that says what it
/// expected; the caller adds where the text came from.
namespace hoplax {

using Duration = std::chrono::nanoseconds;

/// Whatever their case, and with '_' for '-'.
bool same_letters(std::string_view a, std::string_view b);

/// A finite number that fills all of `text`.
std::optional<double> to_number(std::string_view text);

double parse_number(std::string_view text, double least, double most);
std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most);

/// "150ms", "1.5 s", "62min". Only 0 may go without a unit.
Duration parse_duration(std::string_view text, Duration least = {},
                        Duration most = std::chrono::days(365));

/// "64kbit", "1.344Mbit", "10 Gbit/s": from 1 kbit/s to 1 Tbit/s, in powers of 1000.
Rate parse_rate(std::string_view text);

/// The place of `text` among `names`.
std::size_t parse_choice(std::string_view text, std::span<const std::string_view> names);

/// Texts that the functions above read back exactly.
std::string duration_text(Duration duration);
std::string rate_text(Rate rate);

/// "did you mean ...?" if one of `names` is close to `word`, and otherwise a list of them.
std::string suggestion(std::string_view word, std::span<const std::string_view> names);

/// The parts of "a,b,c", without the spaces around them.
std::vector<std::string> split_list(std::string_view text, char separator = ',');

/// What stands between commas, semicolons and white space.
std::vector<std::string_view> split_words(std::string_view text);

constexpr double in_seconds(Duration duration) {
    return std::chrono::duration<double>(duration).count();
}

constexpr double in_milliseconds(Duration duration) {
    return std::chrono::duration<double, std::milli>(duration).count();
}

constexpr Duration from_seconds(double seconds) {
    return std::chrono::round<Duration>(std::chrono::duration<double>(seconds));
}

}  // namespace hoplax
