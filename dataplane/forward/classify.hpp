#pragma once

#include "dataplane/forward/burst.hpp"
#include "dataplane/tables/tables.hpp"

/// The parts of the step `classify`.
namespace hoplax::step {

/// The packets that got their deadline in this router.
struct Granted {
    PacketSet all;
    /// Of those, which are to get the option.
    PacketSet marking;
    /// And of these, which would be too long with it.
    PacketSet too_long;

    /// For a packet that has had the `grant`.
    void check_length(std::size_t i, const Packet& packet, const Grant& grant) {
        if (packet.length > std::min(grant.max_length, packet.mtu)) [[unlikely]] {
            too_long.add(i);
        }
    }
};

/// Gives a stream's packets its hop count. At its first router, those that fit its bucket get its
/// deadline, and the others lose theirs.
void apply_streams(Burst& burst, PacketSet packets, Granted& granted);

/// The first [[mark]] rule that matches a packet gives it its deadline.
void apply_rules(Burst& burst, PacketSet packets, ForwardingTables& tables, Granted& granted);

/// Takes the delay of its path off the deadline of each packet whose rule has "auto" for that.
/// Returns those. They have their hop counts too, which come with the same look-up.
PacketSet pay_for_paths(Burst& burst, PacketSet packets, PacketSet with_fixed_hops,
                        const PathTerms& terms, ForwardingTables& tables);

/// The count includes this router, which is about to lower it.
inline std::int8_t hops_from_here(HopTable::Path path) {
    return static_cast<std::int8_t>(path.routers + 1);
}

/// Moves each RTP packet's deadline back by the time that it was held up, if its rule asks.
void backdate(Burst& burst, PacketSet packets, const Burst::Ingress& in, std::uint32_t seed);

// These two keep flows whole. Their packets keep their deadlines.

/// No packet of a flow gets the option while some cannot take it.
void mark_whole_flows_only(Burst& burst, ForwardingTables& tables, Granted& granted);

/// All packets of a flow go through Linux while it must fragment some.
void follow_fragmented_flows(Burst& burst, PacketSet packets, ForwardingTables& tables);

/// For a packet that was to get the option.
inline void withhold_option(Packet& packet) {
    packet.length -= static_cast<std::uint16_t>(option_growth(packet.family));
    packet.actions -= option_actions;
}

}  // namespace hoplax::step
