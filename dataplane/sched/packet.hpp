#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "dataplane/sched/ticks.hpp"
#include "ipopt/option.hpp"

namespace hoplax::sched {

enum class TrafficClass : std::uint8_t { control, deadline, best_effort };

inline constexpr std::array<std::string_view, 3> class_names{"control", "deadline", "best_effort"};

/// How many protocols the control class tells apart.
inline constexpr std::size_t control_flows = 256;

/// What a packet's headers tell the scheduler, its deadline aside.
struct Metadata {
    /// Where these lie when vector code takes metadata for one 32-bit word.
    static constexpr int hops_shift = 16;
    static constexpr int flags_shift = 24;

    /// Of the IP packet, or of whatever else follows the Ethernet header.
    std::uint16_t length;
    /// The count as it arrived.
    std::int8_t hops;
    // The option's flags, in its order.
    bool discard_expired : 1;
    bool minimum_laxity : 1;
    bool discardable : 1;
    std::uint8_t trim_quarters : 2;
    /// It entered the network at this router.
    bool is_entering : 1;
    TrafficClass traffic_class : 2;

    /// Makes it a packet of the deadline class.
    constexpr void take_option(std::uint8_t flags, Hops count) {
        traffic_class = TrafficClass::deadline;
        hops = static_cast<std::int8_t>(count.count());
        discard_expired = (flags & Option::discard_expired) != 0;
        minimum_laxity = (flags & Option::minimum_laxity) != 0;
        discardable = (flags & Option::discardable) != 0;
        trim_quarters = (flags & Option::trim_bits) / Option::trim_quarter;
    }

    constexpr int hops_ahead() const { return Hops(hops).at_least_one(); }

    /// What `hl` divides the laxity by.
    constexpr int divisor() const { return minimum_laxity ? 1 : hops_ahead(); }
};

/// What a policy wants in each packet's `flow`.
enum class FlowKey : std::uint8_t { none, hash, dscp };

/// All that the scheduler knows of a packet, so that it never touches the packet's own memory.
struct Packet : Metadata {
    /// Tells flows apart, by the policy's FlowKey. In the control class, it tells protocols apart.
    std::uint16_t flow;
    /// Set by the scheduler, as is `arrival`. It orders the arrivals of one tick.
    std::uint16_t serial;
    Ticks arrival;
    /// Less than 2^55 ticks from now, so that it can be multiplied by a hop count.
    Ticks deadline;
    /// The caller's; the scheduler only hands it back.
    void* handle;

    constexpr void take_option(std::uint8_t flags, Hops count, Ticks due) {
        Metadata::take_option(flags, count);
        deadline = due;
    }

    constexpr bool arrived_before(const Packet& other) const {
        return arrival != other.arrival ? arrival < other.arrival : serial < other.serial;
    }
};

static_assert(sizeof(Packet) == 32);

using ClassCounts = std::array<unsigned, class_names.size()>;

/// Of up to a burst.
inline ClassCounts count_by_class(std::span<const Packet> packets) {
    static constexpr std::array<unsigned, 4> one_of{1, 1 << 8, 1 << 16};
    unsigned counts = 0;  // a byte each, so that they stay in a register
    for (const Packet& packet : packets) {
        counts += one_of[static_cast<std::size_t>(packet.traffic_class)];
    }
    return {counts & 0xff, counts >> 8 & 0xff, counts >> 16};
}

/// What the option has no room for. Under the policies and rules that only a simulator can run,
/// each packet's handle points to one.
struct Journey {
    /// In the queues before this one.
    Ticks waited = 0;
    /// How much longer than the mean it waited in them.
    Ticks offset = 0;
    /// How long it may wait in all.
    Ticks allowance = 0;
    /// This queue's place on the path, from 1.
    std::uint16_t hop = 1;
    std::uint16_t path_length = 1;

    static Journey& of(const Packet& packet) { return *static_cast<Journey*>(packet.handle); }
};

/// The payload that is left when so many quarters of it are cut.
constexpr std::uint32_t trimmed_payload(std::uint32_t payload, int quarters) {
    return payload - payload * static_cast<std::uint32_t>(quarters) / 4;
}

}  // namespace hoplax::sched
