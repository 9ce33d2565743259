#pragma once

#include "dataplane/forward/frame.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/packet_set.hpp"
#include "dataplane/tables/interface.hpp"
#include "dataplane/tables/multicast_table.hpp"
#include "dataplane/tables/stream_table.hpp"

namespace hoplax {

/// These tell each step which of a burst's packets are its work. They start empty.
struct BurstSets {
    // Each packet is in one of these three, or in `branching`.
    PacketSet forwarding;
    PacketSet punted;
    PacketSet dropped;

    // From `parse`.
    /// Frames that it cannot read. Their `drop_reason` says why.
    PacketSet faulty;
    /// Of a VLAN that Linux has on a twin, or for its bridge. Their tags are off until they go
    /// there.
    PacketSet tagged;
    /// With a sound header of that family.
    PacketSet ipv4;
    PacketSet ipv6;
    /// No fragments, and with no IP option or extension header but ours.
    PacketSet simple;
    /// Simple, and with nothing in them that a router could object to.
    PacketSet everyday;
    PacketSet fragments;
    /// Their frames have the option.
    PacketSet with_option;
    /// Their deadline had passed when they came.
    PacketSet overdue;
    /// With an option that a router must act on, or cannot read.
    PacketSet asking;

    // From `accept`.
    /// Punted, unless a multicast route takes them.
    PacketSet ip_multicast;
    /// Their TTL allows no further hop.
    PacketSet expiring;

    // From `filter` and `classify`.
    /// Their interface's rules have been tried on them as they are now.
    PacketSet tried;
    /// Of those, which have a `rule`.
    PacketSet matching;

    // From `find_streams`.
    PacketSet of_streams;

    // From `route`.
    /// Punted, for Linux to forward.
    PacketSet through_linux;
    /// Multicast that is being forwarded. It is punted as well if Linux is to see it too.
    PacketSet branching;
};

/// The packets that came in at once. What is known of each is in its record, a Packet. Here are
/// the sets, and columns for what vector code and look-ups take and give within one round. A packet
/// keeps its place, which is the same in all of them.
struct Burst : BurstSets {
    template <class T>
    using Column = std::array<T, burst_size>;

    /// The packets that came in by one interface.
    struct Ingress {
        Interface* interface;
        /// This thread's, for that interface.
        Counters* counters;
        /// It may be null.
        IngressPolicy* policy;
        PacketSet packets;
    };

    Instant now{};
    std::size_t thread = 0;
    /// The sum of the frames' sizes as they came.
    std::uint64_t bytes = 0;
    /// The ports that have admitted all of the packets' streams.
    std::uint32_t open_ports = 0;
    /// At first there is one, the port's own. `parse` shares the packets out among the VLANs.
    Batch<Ingress> ingresses;
    Batch<rte_mbuf*> mbufs;

    alignas(64) Column<std::uint8_t*> data{};
    Column<std::uint32_t> frame_size{};
    /// Of IPv4.
    Column<std::uint32_t> destination{};
    Column<rules::RuleIndex> rule{};
    Column<InterfaceIndex> out{};
    Column<StreamTable::Entry*> stream{};
    Column<const MulticastTable::Entry*> tree{};
    Column<VlanTags> tags{};

    /// Starts anew with what is in `mbufs`.
    void begin(Interface& interface, std::size_t its_thread, Instant arrival);

    Packet& packet(std::size_t i) const { return record_of(mbufs[i]); }
    Frame frame(std::size_t i) const { return {mbufs[i], data[i]}; }
    IpHeader ip(std::size_t i) const { return {packet(i).family, data[i] + EthernetHeader::size}; }
    PacketSet of(Family family) const { return family == Family::ipv4 ? ipv4 : ipv6; }

    /// After a change to where a frame starts or ends.
    void keep(std::size_t i, Frame changed) {
        data[i] = changed.data;
        frame_size[i] = static_cast<std::uint32_t>(changed.size());
    }

    Ingress ingress_for(Interface& interface, PacketSet packets) const {
        return {&interface, &interface.counters[thread], interface.ingress_policy.get(), packets};
    }

    const Ingress& ingress_of(std::size_t i) const {
        return *std::ranges::find_if(ingresses,
                                     [i](const Ingress& in) { return in.packets.has(i); });
    }

    /// The places in a column that hold this interface.
    static PacketSet places_of(InterfaceIndex interface, const Column<InterfaceIndex>& column);

    void punt(std::size_t i, PuntReason reason) {
        forwarding.remove(i);
        punted.add(i);
        packet(i).punt_reason = reason;
    }

    void drop(std::size_t i, DropReason reason) {
        forwarding.remove(i);
        punted.remove(i);
        with_option.remove(i);
        dropped.add(i);
        packet(i).drop_reason = reason;
    }

    /// For policing, which cannot wait for `depart`: rules and Linux must not see the option. The
    /// packet keeps its deadline.
    [[gnu::always_inline]] void take_option_off(std::size_t i) {
        Packet& its = packet(i);
        Frame changed = frame(i);
        changed.remove_options(its.option_at, its.family);
        const auto taken = static_cast<std::uint16_t>(changed.data - data[i]);
        its.length -= taken;
        its.transport_at -= its.transport_at != 0 ? taken : 0;
        its.option_at = 0;
        its.actions -= option_actions;
        keep(i, changed);
    }

    /// Makes best effort of packets, and takes off any option. Returns how many had one.
    std::size_t make_plain(PacketSet packets);
};

}  // namespace hoplax
