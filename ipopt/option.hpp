#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "ipopt/short_ntp.hpp"

namespace hoplax {

/// The routers that a packet has still to cross, the one that reads it included.
class Hops {
public:
    static constexpr int least = -128;
    static constexpr int most = 127;

    constexpr Hops() = default;

    /// Saturates at the field's range.
    constexpr explicit Hops(int count)
        : count_(static_cast<std::int8_t>(count < least ? least : (count > most ? most : count))) {}

    constexpr int count() const { return count_; }

    /// A count that has run out means that the path is longer than the sender thought. The
    /// packet is then treated as if on its last hop.
    constexpr int at_least_one() const { return count_ < 1 ? 1 : count_; }

    constexpr Hops lowered() const { return Hops(count_ - 1); }

    friend constexpr bool operator==(Hops, Hops) = default;

private:
    std::int8_t count_ = 0;
};

/// The hop-laxity IP option (Schulzrinne 1993, section 4.2.1).
struct Option {
    static constexpr std::uint8_t type = 0x8a;
    static constexpr std::size_t size = 8;
    static constexpr std::size_t flags_offset = 2;
    static constexpr std::size_t hops_offset = 3;

    /// Flag: drop the packet once it has expired.
    static constexpr std::uint8_t discard_expired = 0x01;
    /// Flag: rank by laxity alone, and leave the hop count as it is.
    static constexpr std::uint8_t minimum_laxity = 0x02;
    /// Flag: a router with too long a queue may drop it.
    static constexpr std::uint8_t discardable = 0x04;
    /// Flags: how many trailing quarters of its UDP payload such a router may cut.
    static constexpr std::uint8_t trim_bits = 0x18;
    static constexpr std::uint8_t trim_quarter = 0x08;

    std::uint8_t flags = 0;
    Hops hops;
    ShortNtp deadline;

    constexpr bool has(std::uint8_t flag) const { return (flags & flag) != 0; }

    /// `bytes` must be an option of the right type and length.
    static constexpr Option decode(std::span<const std::uint8_t, size> bytes) {
        return {.flags = bytes[flags_offset],
                .hops = Hops(static_cast<std::int8_t>(bytes[hops_offset])),
                .deadline = ShortNtp(std::uint32_t{bytes[4]} << 24 | std::uint32_t{bytes[5]} << 16 |
                                     std::uint32_t{bytes[6]} << 8 | bytes[7])};
    }

    /// Its bytes, with the first as the least significant.
    constexpr std::uint64_t bits() const {
        return type | size << 8 | std::uint64_t{flags} << 8 * flags_offset |
               std::uint64_t{static_cast<std::uint8_t>(hops.count())} << 8 * hops_offset |
               std::uint64_t{__builtin_bswap32(deadline.bits())} << 32;
    }

    constexpr void encode(std::span<std::uint8_t, size> bytes) const {
        for (std::size_t i = 0; i < size; ++i) {
            bytes[i] = static_cast<std::uint8_t>(bits() >> 8 * i);
        }
    }

    friend constexpr bool operator==(const Option&, const Option&) = default;
};

/// What an IPv4 header's options hold.
struct OptionScan {
    /// Where the first well-formed hop-laxity option starts.
    std::optional<std::uint8_t> offset;
    /// An option has our type but another length.
    bool wrong_length = false;
    /// An option asks each router to act: record route, timestamp, source route, router alert
    /// or a CIPSO label.
    bool needs_router = false;
    /// An option's length is impossible, so the scan stopped there.
    bool malformed = false;
};

/// Walks the bytes that follow an IPv4 header's first 20 (RFC 791, section 3.1).
OptionScan scan_options(std::span<const std::uint8_t> options);

/// The hop-laxity option among `options`, if there is one.
std::optional<Option> find_option(std::span<const std::uint8_t> options);

}  // namespace hoplax
