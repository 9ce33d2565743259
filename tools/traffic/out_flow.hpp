#pragma once

#include <string>

#include "dataplane/clock_error.hpp"
#include "ipopt/hop_by_hop.hpp"
#include "os/udp.hpp"
#include "tools/source/source.hpp"
#include "tools/traffic/way_out.hpp"

namespace hoplax {

/// What a flow's packets ask of the routers.
struct Marking {
    static constexpr Duration max_deadline = std::chrono::hours(1);

    /// From each packet's sending. The receiver judges by it even if there is no option.
    Duration deadline = std::chrono::milliseconds(150);
    bool with_option = true;
    std::uint8_t flags = 0;
    /// If above 1, one packet in so many is the base layer, and is never discardable.
    std::uint32_t layers = 1;
    Hops hops;
    /// The receiver's word on the path's length corrects `hops`.
    bool follows_path = false;
    Timing timing = Timing::deadline;
    std::uint8_t ipv6_option = hop_by_hop::default_type;

    /// As OptionMessage takes it.
    std::optional<std::uint8_t> type_in(Family family) const {
        return family == Family::ipv6 ? std::optional(ipv6_option) : std::nullopt;
    }

    bool has_budget() const { return with_option && timing == Timing::budget; }
    Budget budget() const {
        return saturated_budget(std::chrono::floor<std::chrono::microseconds>(deadline));
    }

    std::uint8_t flags_of(std::uint64_t number) const {
        return layers > 1 && number % layers == 0 ? flags & ~Option::discardable : flags;
    }
};

/// One flow of a sender. It has a socket, and so a source port, of its own.
struct OutFlow {
    /// Opens the socket, in the calling thread's network namespace.
    OutFlow(std::string flow_name, Endpoint destination, Marking flow_marking, Source flow_source,
            const WayOut& way = {});

    std::string name;
    /// Random, so that a receiver can tell any two flows apart.
    std::uint32_t id;
    Endpoint to;
    Marking marking;
    Source source;
    Descriptor socket;
    /// Measured packets so far, and so the next one's number.
    std::uint32_t sent = 0;
    /// In all, if that is known beforehand.
    std::uint32_t due = 0;
    /// A longer IP packet leaves in fragments.
    std::uint32_t mtu = 0xffff;
    /// Of the clock by which it sets the option's deadline, and not of the one that measures.
    ClockError clock_error;
};

/// Whether Linux lets this process send the option. It sends nothing to find out.
bool may_send_option();

}  // namespace hoplax
