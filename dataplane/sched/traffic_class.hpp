#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

namespace hoplax::sched {

enum class TrafficClass : std::uint8_t { control, deadline, best_effort };

inline constexpr std::array<std::string_view, 3> class_names{"control", "deadline", "best_effort"};

/// How many protocols the control class tells apart.
inline constexpr std::size_t control_flows = 256;

using ClassCounts = std::array<unsigned, class_names.size()>;

/// Of up to a burst of packets, given by their addresses.
ClassCounts count_by_class(const auto& packets) {
    static constexpr std::array<unsigned, class_names.size()> one_of{1, 1 << 8, 1 << 16};
    unsigned counts = 0;  // a byte each, so that they stay in a register
#pragma GCC unroll 4
    for (const auto* packet : packets) {
        counts += one_of[static_cast<std::size_t>(packet->traffic_class)];
    }
    return {counts & 0xff, counts >> 8 & 0xff, counts >> 16};
}

}  // namespace hoplax::sched
