#pragma once

#include "dataplane/forward/burst.hpp"

/// Giving the option to a packet that has been routed, as rules and streams do.
namespace hoplax::step {

/// If not, it counts the reason.
template <Family family>
[[gnu::always_inline]] inline bool can_mark(const Burst& burst, std::size_t i, std::size_t max_size,
                                            Counters& counters) {
    const std::size_t length = burst.metadata[i].length;
    if (family == Family::ipv4 ? burst.frame(i).ipv4().is_fragment()
                               : burst.frame(i).ipv6().chain().is_fragment) [[unlikely]] {
        // Only the first has the ports, and only the last has room. Marked alone, it gains nothing.
        counters[Stat::unmarked_fragment] += 1;
    } else if (length > max_size) [[unlikely]] {
        counters[Stat::unmarked_max_size] += 1;
    } else if (length + option_growth(family) > burst.mtu[i]) [[unlikely]] {
        counters[Stat::unmarked_mtu] += 1;
    } else if (!burst.frame(i).has_room_for_option(family)) [[unlikely]] {
        counters[Stat::unmarked_full_header] += 1;
    } else {
        return true;
    }
    return false;
}

/// The options that some of a burst's packets are to get.
class Marks {
public:
    /// For a packet that has passed `can_mark`. The `delay` is in microseconds for a budget, and
    /// else in ShortNtp's steps.
    void set(std::size_t i, std::uint8_t type, std::uint8_t flags, Hops hops, std::int32_t delay) {
        heads_[i] = std::bit_cast<std::uint32_t>(std::array<std::uint8_t, 4>{
            type, Option::size, flags, static_cast<std::uint8_t>(hops.count())});
        delays_[i] = delay;
    }

    /// The packets are all of that family and ingress. Returns how many they were.
    template <Family family>
    std::size_t apply(Burst& burst, const Burst::Ingress& in, std::uint8_t ipv6_type) const;

private:
    PacketSet record(Burst& burst, const Burst::Ingress& in, std::uint32_t offset) const;

    /// An IPv4 option's first four bytes, or zero for none.
    Burst::Column<std::uint32_t> heads_{};
    Burst::Column<std::int32_t> delays_{};
};

}  // namespace hoplax::step
