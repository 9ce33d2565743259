#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "dataplane/sched/ticks.hpp"
#include "ipopt/option.hpp"

namespace hoplax::sched {

enum class TrafficClass : std::uint8_t { control, deadline, best_effort };

inline constexpr std::array<std::string_view, 3> class_names{"control", "deadline", "best_effort"};

/// All that the scheduler knows of a packet, so that it never touches the packet's own memory.
struct Packet {
    /// The caller's; the scheduler only hands it back.
    void* handle;
    /// Less than 2^55 ticks from now, so that it can be multiplied by a hop count.
    Ticks deadline;
    /// When it reached the port.
    Ticks arrival;
    /// Orders the arrivals of one tick. Set by the scheduler.
    std::uint32_t serial;
    /// Of the IP packet, or of whatever else follows the Ethernet header.
    std::uint16_t length;
    /// The count as it arrived.
    std::int8_t hops;
    TrafficClass traffic_class : 2;
    bool discard_expired : 1;
    bool minimum_laxity : 1;

    constexpr int hops_ahead() const { return Hops(hops).at_least_one(); }

    /// What `hl` divides the laxity by.
    constexpr int divisor() const { return minimum_laxity ? 1 : hops_ahead(); }

    constexpr bool arrived_before(const Packet& other) const {
        return arrival != other.arrival ? arrival < other.arrival
                                        : static_cast<std::int32_t>(serial - other.serial) < 0;
    }
};

static_assert(sizeof(Packet) == 32);

}  // namespace hoplax::sched
