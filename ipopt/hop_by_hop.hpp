#pragma once

#include "ipopt/option.hpp"

/// The hop-laxity option in IPv6's hop-by-hop header (RFC 8200, section 4.3). Its flags and hop
/// count lie where they do in IPv4's.
namespace hoplax::hop_by_hop {

/// RFC 4727's experiment that is skipped where it is unknown, and may change en route.
inline constexpr std::uint8_t default_type = 0x3e;

/// Any other type must have those two properties as well.
constexpr bool may_be_type(int type) {
    constexpr int quick_start = 0x26;
    constexpr int ioam = 0x31;
    return type >> 5 == 1 && type != quick_start && type != ioam;
}

inline constexpr std::size_t option_size = 10;
inline constexpr std::size_t timing_offset = 4;
inline constexpr std::size_t time_offset = 6;

/// Where the options begin in a header.
inline constexpr std::size_t first_offset = 2;
/// Of a header that holds nothing else.
inline constexpr std::size_t lone_size = 16;

inline constexpr std::uint8_t pad1 = 0;
inline constexpr std::uint8_t pad_n = 1;

// Linux takes no more than these by default.
inline constexpr std::size_t most_options = 8;
inline constexpr std::size_t most_padding = 7;
/// So no header that it takes has more options and pads than this. We look no further.
inline constexpr std::size_t most_entries = most_options + (most_options + 1) * most_padding;

constexpr std::size_t size_of(const std::uint8_t* header) {
    return 8 * (header[1] + std::size_t{1});
}

/// `option` must be one that `scan` has found.
Option decode(std::span<const std::uint8_t, option_size> option);

/// A header with the option alone.
constexpr std::array<std::uint8_t, lone_size> encode(const Option& option, std::uint8_t type,
                                                     std::uint8_t next_header = 0) {
    const auto time = [&](int byte) {
        return static_cast<std::uint8_t>(option.time() >> 8 * byte);
    };
    return {next_header,
            1,
            type,
            option_size - 2,
            option.flags,
            static_cast<std::uint8_t>(option.hops.count()),
            option.budget.has_value(),
            0,
            time(3),
            time(2),
            time(1),
            time(0),
            pad_n,
            2,
            0,
            0};
}

/// Walks a whole header. The offset is from its start. What Linux would refuse needs a router.
OptionScan scan(std::span<const std::uint8_t> header, std::uint8_t type);

std::optional<Option> find(std::span<const std::uint8_t> header, std::uint8_t type);

/// Copies a header that `scan` has found sound, with no run of padding that Linux would refuse,
/// and without the hop-laxity options of type `left_out`. The others keep their alignment. Returns
/// the size of the copy, which is zero if it has no option. `copy` may be `header`, or null.
std::size_t repack(std::span<const std::uint8_t> header, std::optional<std::uint8_t> left_out,
                   std::uint8_t* copy);

}  // namespace hoplax::hop_by_hop
