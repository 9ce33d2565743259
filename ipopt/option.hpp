#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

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

/// How an option tells the time: by a clock that all share, or by what is left (thesis 4.2.1.3).
enum class Timing : std::uint8_t { deadline, budget };
inline constexpr std::array<std::string_view, 2> timing_names{"deadline", "budget"};

constexpr std::string_view name_of(Timing timing) {
    return timing_names.at(static_cast<std::size_t>(timing));
}

/// The time that a packet may still spend.
using Budget = std::chrono::duration<std::int32_t, std::micro>;

constexpr Budget saturated_budget(std::chrono::microseconds time) {
    return Budget(
        std::clamp<std::int64_t>(time.count(), Budget::min().count(), Budget::max().count()));
}

/// The hop-laxity IP option (Schulzrinne 1993, section 4.2.1), with either timing.
struct Option {
    static constexpr std::uint8_t deadline_type = 0x8a;
    static constexpr std::uint8_t budget_type = 0x9e;
    static constexpr std::size_t size = 8;
    static constexpr std::size_t flags_offset = 2;
    static constexpr std::size_t hops_offset = 3;
    static constexpr std::size_t time_offset = 4;

    /// Flag: drop the packet once it has expired.
    static constexpr std::uint8_t discard_expired = 0x01;
    /// Flag: rank by laxity alone, and leave the hop count as it is.
    static constexpr std::uint8_t minimum_laxity = 0x02;
    /// Flag: a router with too long a queue may drop it.
    static constexpr std::uint8_t discardable = 0x04;
    /// Flags: how many trailing quarters of its UDP payload such a router may cut.
    static constexpr std::uint8_t trim_bits = 0x18;
    static constexpr std::uint8_t trim_quarter = 0x08;
    /// Flag: the path's fixed delay is off its budget already, so no link charges for it again.
    static constexpr std::uint8_t path_paid = 0x20;

    std::uint8_t flags = 0;
    Hops hops;
    ShortNtp deadline;
    /// Takes the deadline's place.
    std::optional<Budget> budget;

    constexpr bool has(std::uint8_t flag) const { return (flags & flag) != 0; }

    static constexpr std::uint8_t type_for(bool is_budget) {
        return is_budget ? budget_type : deadline_type;
    }

    constexpr std::uint8_t type() const { return type_for(budget.has_value()); }

    /// The last four bytes, as a number.
    constexpr std::uint32_t time() const {
        return budget ? static_cast<std::uint32_t>(budget->count()) : deadline.bits();
    }

    /// `bytes` must be an option of the right length, and of either type.
    static constexpr Option decode(std::span<const std::uint8_t, size> bytes) {
        const std::uint32_t time = std::uint32_t{bytes[4]} << 24 | std::uint32_t{bytes[5]} << 16 |
                                   std::uint32_t{bytes[6]} << 8 | bytes[7];
        const bool is_budget = bytes[0] == budget_type;
        return {.flags = bytes[flags_offset],
                .hops = Hops(static_cast<std::int8_t>(bytes[hops_offset])),
                .deadline = ShortNtp(is_budget ? 0 : time),
                .budget = is_budget ? std::optional(Budget(static_cast<std::int32_t>(time)))
                                    : std::nullopt};
    }

    /// Its bytes, with the first as the least significant.
    constexpr std::uint64_t bits() const {
        return bits_of(budget.has_value(), flags, static_cast<std::int8_t>(hops.count()), time());
    }

    static constexpr std::uint64_t bits_of(bool is_budget, std::uint8_t its_flags,
                                           std::int8_t count, std::uint32_t its_time) {
        const std::uint32_t head = (type_for(is_budget) | size << 8) +
                                   (std::uint32_t{its_flags} << 8 * flags_offset) +
                                   (static_cast<std::uint32_t>(count) << 8 * hops_offset);
        return head | __builtin_bswap64(its_time);
    }

    constexpr void encode(std::span<std::uint8_t, size> bytes) const {
        for (std::size_t i = 0; i < size; ++i) {
            bytes[i] = static_cast<std::uint8_t>(bits() >> 8 * i);
        }
    }

    friend constexpr bool operator==(const Option&, const Option&) = default;
};

/// What a header's options hold.
struct OptionScan {
    /// Where the first well-formed hop-laxity option starts.
    std::optional<std::uint16_t> offset;
    /// Another follows it.
    bool has_second = false;
    /// An option has one of our types but another length.
    bool wrong_length = false;
    /// An IPv6 header has as many options as Linux takes.
    bool is_full = false;
    /// An option asks each router to act, as record route and router alert do.
    bool needs_router = false;
    /// An option's length is impossible, or there are too many, so the scan stopped there.
    bool malformed = false;
};

/// Walks the bytes that follow an IPv4 header's first 20 (RFC 791, section 3.1). With `only`,
/// the other timing's option is like any unknown one.
OptionScan scan_options(std::span<const std::uint8_t> options, std::optional<Timing> only = {});

/// The hop-laxity option among `options`, if there is one.
std::optional<Option> find_option(std::span<const std::uint8_t> options,
                                  std::optional<Timing> only = {});

}  // namespace hoplax
