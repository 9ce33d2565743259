#pragma once

#include "dataplane/forward/burst.hpp"
#include "dataplane/origin.hpp"
#include "dataplane/tables/tables.hpp"

/// A packet's way through the router. Each step works on a whole burst, and has a file of its name.
/// `queue` is the Egress, for which `describe` prepares the packets, and the Replicator makes a
/// multicast packet's copies.
///
///     ethernet > ip4 | ip6 > filter > police > find_streams > route >
///
///       police_streams > apply_rules > rewrite > queue > depart
///                             |                    ^
///                             +> to_linux   from_linux
///
/// The steps that take an `in` are called for each interface that the burst came in by.
/// Any step before `apply_rules` may punt a packet. It is still filtered, policed and marked.
///
/// Between `ethernet` and `depart`, every frame has a plain 14-byte Ethernet header.
namespace hoplax::step {

/// Keeps the IP frames that are for this station, takes any tags off, and counts each frame as
/// received by its interface.
void ethernet(Burst& burst, Interfaces& interfaces);

/// Checks and records each header, and cuts off the frame's padding. Keeps the unicast packets
/// that ask nothing of a router beyond forwarding. The vector body reads past a short frame's end.
void ip4(Burst& burst, bool with_vectors = true);

/// The same for IPv6, of which it keeps nothing unless Linux would forward it. Without `shortcut`,
/// the usual packets are read like any other.
void ip6(Burst& burst, const ForwardingTables& tables, bool shortcut = true);

/// Drops what matches a [[drop]] rule of its interface, or hides its headers from those rules.
void filter(Burst& burst, const Burst::Ingress& in);

/// Holds the options to what their interface allows.
void police(Burst& burst, const Burst::Ingress& in);

/// Finds the packets of admitted streams, and the messages that set streams up.
void find_streams(Burst& burst, const Burst::Ingress& in, const ForwardingTables& tables);

/// Gives each packet its next hop, and keeps those that can go there as they are.
void route(Burst& burst, ForwardingTables& tables);

/// Gives a stream's packets its hop count. At its first router, those that fit its bucket get the
/// option, and the others lose theirs.
void police_streams(Burst& burst, const Burst::Ingress& in, const ForwardingTables& tables);

/// The first [[mark]] rule that matches a packet with no option and no stream gives it one.
void apply_rules(Burst& burst, const Burst::Ingress& in, ForwardingTables& tables);

/// Addresses each frame to its next hop, and lowers its TTL and hop count.
void rewrite(Burst& burst, const Interfaces& interfaces);

/// What the step `queue` needs to know of where packets are going.
struct Exit {
    const Interface& interface;
    std::uint16_t transmit_queue;
    /// The port's policy tells flows apart.
    sched::FlowKey flow_key;
};

/// Describes the `packets` that take one exit to its scheduler.
void describe(const Burst& burst, PacketSet packets, Exit exit, Batch<sched::Packet>& described);

/// Makes best effort of those among them that are of a stream which their port has not admitted,
/// or of none where it takes only streams. Returns how many that were.
std::size_t demote_unadmitted(const Burst& burst, PacketSet packets, const Interface& out,
                              std::span<sched::Packet> described);

/// When and how packets leave.
struct Departure {
    Instant now;
    const sched::LinkDelay& link_delay;
    /// They came at that same instant.
    bool is_at_once = false;
};

struct Departed {
    /// The sum of the frames' sizes.
    std::uint64_t bytes = 0;
    /// They do not all leave by one interface.
    bool is_mixed = false;
};

/// Makes the last changes to packets whose turn has come, and lists their `mbufs` for the device.
/// On a trunk, a VLAN's get their tag.
Departed depart(std::span<const sched::Packet> packets, const Departure& departure, bool on_trunk,
                rte_mbuf** mbufs, Counters& counters);

/// Makes the last changes to the punted packets.
void to_linux(Burst& burst, const Burst::Ingress& in);

/// Takes the place of all steps before `queue` for frames of any kind that Linux sent, since Linux
/// has routed them and lowered their TTL.
void from_linux(Burst& burst, Origin origin, const ForwardingTables& tables);

/// The step `find_streams`, as `from_linux` needs it.
void find_streams_from_linux(Burst& burst, const ForwardingTables& tables);

}  // namespace hoplax::step
