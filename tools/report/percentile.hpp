#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <string>

namespace hoplax {

struct Percentile {
    static constexpr std::uint64_t whole = 1'000'000'000;

    /// Reads a list such as "50,99.99" or "p50, p99". Throws InputError.
    static std::set<Percentile> parse_list(const std::string& text);

    /// Such as "p99.9".
    std::string name() const;

    /// The nearest rank among `count`, from 1.
    constexpr std::uint64_t rank(std::uint64_t count) const {
        return static_cast<std::uint64_t>((__uint128_t{count} * parts + whole - 1) / whole);
    }

    /// Whether so few samples lie beyond it that another run may well give another value.
    constexpr bool is_shaky(std::uint64_t count) const { return count - rank(count) < 10; }

    /// Of the `whole`.
    std::uint64_t parts;

    friend auto operator<=>(const Percentile&, const Percentile&) = default;
};

using Percentiles = std::set<Percentile>;

inline constexpr Percentile p50{500'000'000};
inline constexpr Percentile p90{900'000'000};
inline constexpr Percentile p99{990'000'000};
inline constexpr Percentile p99_9{999'000'000};

/// Every report has these.
inline constexpr std::array usual_percentiles{p50, p90, p99, p99_9};

}  // namespace hoplax
