#pragma once

#include <cstdint>

#include "dataplane/actions.hpp"
#include "dataplane/drop_reason.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/next_hop.hpp"
#include "dataplane/punt_reason.hpp"
#include "dataplane/sched/ticks.hpp"
#include "dataplane/sched/traffic_class.hpp"
#include "ipopt/option.hpp"

namespace hoplax {

/// A packet's record: all that is known of it, from `parse` to `depart`. A router keeps it in the
/// packet's own buffer, and queues hold its address.
///
/// The deadline belongs here, and the option is only how it travels. So steps change the record,
/// and `depart` makes the headers agree with it.
struct Packet {
    // `parse` writes this half, and later steps correct it.

    /// On the scheduler's clock, whether an option, a rule or a stream gave it. It is less than
    /// 2^55 ticks from now, so that it can be multiplied by a hop count. With none it is `never`.
    sched::Ticks deadline;
    /// Of all behind the Ethernet header, as it will leave: with the option and the tag that it is
    /// to get.
    std::uint16_t length;
    /// As the option has them.
    std::uint8_t flags;
    /// The count as it arrived, so with this router.
    std::int8_t hops;
    sched::TrafficClass traffic_class;
    InterfaceIndex in;
    Actions actions;
    /// As Option::time gives it: the deadline that the option is to state, or the most budget.
    std::uint32_t time;
    /// The offset of the option in the IP header, or zero while the frame has none.
    std::uint16_t option_at;
    /// Of the header behind all IP headers. Zero for a fragment other than the first.
    std::uint16_t transport_at;
    /// As they lie in a TCP or UDP header, and else zero. A FragmentTable fills in a fragment's.
    std::uint32_t ports;
    std::uint8_t protocol;
    /// The DSCP, above the two ECN bits. Zero unless IP follows the Ethernet header, with no tag.
    std::uint8_t tos;
    Family family;
    bool is_fragment : 1;
    /// It entered the network at this router.
    bool is_entering : 1;
    bool has_rule : 1;
    /// From `to_linux`: it has a deadline, and Linux is to forward it.
    bool comes_back : 1;
    /// From `plan_departure`: the deadline that it came with had passed.
    bool is_overdue : 1;

    // From `route`.
    NextHop next_hop;
    union {
        /// Until it is queued: the greatest IP packet that can go its way.
        std::uint16_t mtu;
        /// From then on, if its port has circuits: the one that it waits in.
        CircuitId circuit;
    };

    // From `classify`.
    /// If it `has_rule`: the one that gave its deadline, among those of the interface `in`.
    std::uint16_t rule;

    // From `plan_departure`.
    /// On a trunk, that of its VLAN, or zero. A capture of drops goes by it.
    std::uint16_t tag;
    /// From a queue that tells hosts and flows apart. In the control class, it tells protocols
    /// apart.
    std::uint32_t flow;
    /// If the device has several: that of the worker which received it, or of its circuit.
    std::uint8_t transmit_queue;

    /// Why it goes no further on the fast path.
    union {
        PuntReason punt_reason;
        DropReason drop_reason;
    };

    // From the queue that it waits in, for its port or for Linux.
    /// Orders the arrivals of one tick.
    std::uint16_t serial;
    sched::Ticks arrival;

    constexpr bool has(std::uint8_t flag) const { return (flags & flag) != 0; }
    constexpr bool has_deadline() const { return traffic_class == sched::TrafficClass::deadline; }
    constexpr int dscp() const { return tos >> 2; }
    constexpr bool takes_ecn() const { return (tos & 3) != 0; }
    /// The upper half of its `flow`.
    constexpr std::uint32_t host() const { return flow >> 16; }
    constexpr int hops_ahead() const { return Hops(hops).at_least_one(); }
    constexpr int trim_quarters() const {
        return (flags & Option::trim_bits) / Option::trim_quarter;
    }

    /// What `hl` divides the laxity by.
    constexpr int divisor() const { return has(Option::minimum_laxity) ? 1 : hops_ahead(); }

    /// The option that the record stands for, as by Option::bits.
    constexpr std::uint64_t option_bits() const {
        return Option::bits_of(actions.has(Action::spend_budget), flags, hops, time);
    }

    /// Makes it a packet of the deadline class.
    constexpr void set_deadline(sched::Ticks due, Hops count, std::uint8_t its_flags) {
        deadline = due;
        flags = its_flags;
        hops = static_cast<std::int8_t>(count.count());
        traffic_class = sched::TrafficClass::deadline;
    }

    /// Makes it best effort.
    constexpr void clear_deadline() {
        set_deadline(sched::never, Hops(), 0);
        traffic_class = sched::TrafficClass::best_effort;
    }

    constexpr bool arrived_before(const Packet& other) const {
        return arrival != other.arrival ? arrival < other.arrival : serial < other.serial;
    }
};

static_assert(sizeof(Packet) == 64, "one cache line");

}  // namespace hoplax
