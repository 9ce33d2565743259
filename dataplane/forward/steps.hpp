#pragma once

#include "dataplane/forward/burst.hpp"
#include "dataplane/forward/linux_trips.hpp"
#include "dataplane/origin.hpp"
#include "dataplane/tables/tables.hpp"

/// A packet's way through the router. Each step works on a whole burst, and has a file of its name.
/// What it learns of a packet goes into that one's record (dataplane/packet.hpp).
///
///     parse > accept > ingress policy > route > classify > queue > depart
///                      filter, police,             |         ^
///                      find_streams                v         |
///                                              to_linux   from_linux
///
/// `queue` is the Egress, for which `plan_departure` prepares the packets, and the Replicator makes
/// a multicast packet's copies. Any step may punt a packet. It is still filtered, policed and
/// classified.
///
/// Between `parse` and `depart`, every frame has a plain 14-byte Ethernet header, and its headers
/// are as they came, unless policing takes the option off or `trim_above` cuts the payload.
namespace hoplax::step {

/// The fast bodies that `parse` may use. That for IPv4 reads past a short frame's end.
struct Shortcuts {
    bool ipv4 = true;
    bool ipv6 = true;
};

/// Takes off tags and padding, checks the IP headers, and begins each packet's record. It counts
/// each frame as received by its interface, and passes no verdict.
void parse(Burst& burst, ForwardingTables& tables, Shortcuts shortcuts = {});

/// A router's verdicts: keeps the sound unicast packets that are for this station's MAC, and ask
/// nothing of it beyond forwarding.
void accept(Burst& burst, const ForwardingTables& tables);

/// Drops what matches a [[drop]] rule of its interface, or hides its headers from those rules.
void filter(Burst& burst);

/// Holds the options to what their interface allows.
void police(Burst& burst);

/// Finds the packets of admitted streams, and the messages that set streams up.
void find_streams(Burst& burst, ForwardingTables& tables);

/// Gives each packet its next hop, and keeps those that can go there as they are.
void route(Burst& burst, ForwardingTables& tables);

/// Gives a packet with no option the deadline of its stream or rule, and decides whether an option
/// is to carry that further.
void classify(Burst& burst, ForwardingTables& tables);

/// Where packets are going.
struct Exit {
    const Interface& interface;
    /// This thread's, for its port.
    Counters& counters;
    /// None if the device has only one.
    std::optional<std::uint8_t> transmit_queue;
};

/// Adds to the records of the `packets` that take one exit what that asks for, and lists them.
void plan_departure(const Burst& burst, PacketSet packets, const Exit& exit,
                    Batch<Packet*>& planned);

/// Gives each of the `packets` that take one exit its `circuit`, and that one's shard as its
/// `transmit_queue`. The control class gets zero for both.
void find_circuits(const Burst& burst, PacketSet packets, const CircuitTable& table);

/// The deadline that a packet came with, which policing may have moved.
sched::Ticks stated_deadline(const Packet& packet, Instant arrival);

/// When and how packets leave.
struct Departure {
    Instant now;
    const sched::LinkDelay& link_delay;
    const ForwardingTables& tables;
    std::size_t thread;
    /// They came at that same instant.
    bool is_at_once = false;
};

struct Departed {
    /// The sum of the frames' sizes.
    std::uint64_t bytes = 0;
    /// They do not all leave by one interface.
    bool is_mixed = false;
};

/// Does what their records say to the headers of packets whose turn has come, and lists their
/// `mbufs` for the device. `port` is the port's own interface.
Departed depart(std::span<Packet* const> packets, const Departure& departure, const Interface& port,
                rte_mbuf** mbufs, Counters& counters);

/// Takes the place of `depart` for the punted packets.
void to_linux(Burst& burst, const Burst::Ingress& in, const ForwardingTables& tables);

/// Takes the place of all steps before `queue` for frames of any kind that Linux sent, since Linux
/// has routed them and lowered their TTL.
void from_linux(Burst& burst, Origin origin, ForwardingTables& tables, LinuxTrips& trips);

/// The step `find_streams`, as `from_linux` needs it.
void find_streams_from_linux(Burst& burst, PacketSet packets, ForwardingTables& tables);

}  // namespace hoplax::step
