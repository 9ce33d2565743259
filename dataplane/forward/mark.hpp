#pragma once

#include "dataplane/forward/burst.hpp"

/// Giving the option to a packet that has been routed, as rules and streams do.
namespace hoplax::step {

/// If not, it counts the reason.
template <Family family>
[[gnu::always_inline]] inline bool can_mark(const Burst& burst, std::size_t i, std::size_t max_size,
                                            Counters& counters) {
    const std::size_t length = burst.label[i].length;
    if (family == Family::ipv4 ? burst.frame(i).ipv4().is_fragment()
                               : burst.frame(i).ipv6().chain().is_fragment) [[unlikely]] {
        // Only the first has the ports, and only the last has room. Marked alone, it gains nothing.
        counters[Tally::unmarked_fragment] += 1;
    } else if (length > max_size) [[unlikely]] {
        counters[Tally::unmarked_max_size] += 1;
    } else if (length + option_growth(family) > burst.mtu[i]) [[unlikely]] {
        counters[Tally::unmarked_mtu] += 1;
    } else if (!burst.frame(i).has_room_for_option(family)) [[unlikely]] {
        counters[Tally::unmarked_full_header] += 1;
    } else {
        return true;
    }
    return false;
}

template <Family family>
[[gnu::always_inline]] inline void mark(Burst& burst, std::size_t i, const Option& option,
                                        std::uint8_t ipv6_type) {
    Frame frame = burst.frame(i);
    burst.note_option(i, frame.add_option(option, family, ipv6_type), option);
    burst.label[i].length += burst.data[i] - frame.data;
    burst.data[i] = frame.data;
}

}  // namespace hoplax::step
