#pragma once

#include "dataplane/forward/frame.hpp"
#include "dataplane/instant.hpp"
#include "dataplane/packet_set.hpp"
#include "dataplane/tables/interface.hpp"
#include "dataplane/tables/multicast_table.hpp"
#include "dataplane/tables/next_hop.hpp"
#include "dataplane/tables/stream_table.hpp"

namespace hoplax {

/// The packets that came in at once, and all that the steps have learnt of them. Each packet keeps
/// its place, which is the same in every column and set.
struct Burst {
    template <class T>
    struct alignas(64) Column : std::array<T, burst_size> {};

    struct Group {
        InterfaceIndex out;
        PacketSet packets;
    };

    /// The packets that came in by one interface.
    struct Ingress {
        Interface* interface;
        /// This thread's, for that interface.
        Counters* counters;
        PacketSet packets;
    };

    // From the device.
    Column<std::uint8_t*> data{};
    Column<std::uint32_t> frame_size{};
    Batch<rte_mbuf*> mbufs;
    Instant now{};
    std::size_t thread = 0;
    /// The sum of the frames' sizes.
    std::uint64_t bytes = 0;
    /// At first there is one, the port's own. `ethernet` shares the packets out among the VLANs.
    Batch<Ingress> ingresses;
    /// Where a frame comes with a hash, that tells flows apart.
    bool has_device_hashes = false;

    // Each packet is in one of these three, or in `branching`.
    PacketSet forwarding;
    PacketSet punted;
    PacketSet dropped;

    // From `ethernet`.
    PacketSet link_multicast;
    /// `ip6` takes out those with a faulty header.
    PacketSet ipv6;
    /// Of a VLAN that Linux has on a twin, or for its bridge. Their tags are off until they go
    /// there.
    PacketSet tagged;
    Column<VlanTags> tags{};

    // From `ip4` and `ip6`, for every packet with a sound header, also if it is punted.
    PacketSet ipv4;
    PacketSet with_option;
    /// Of those, which have a budget. It says nothing of the others.
    PacketSet with_budget;
    /// Punted, unless a multicast route takes them.
    PacketSet ip_multicast;
    /// Their TTL allows no further hop.
    PacketSet expiring;
    /// Fragments that cut their headers in two, so that no rule can tell what they are.
    PacketSet hiding;
    Column<sched::Metadata> metadata{};
    /// Of IPv4.
    Column<std::uint32_t> destination{};
    /// The option's offset in the IP header, or zero.
    Column<std::uint32_t> option_at{};
    /// Its deadline or its budget, as Option::time gives it.
    Column<std::uint32_t> time{};

    // From `police`.
    /// Their time has been moved from the one that they came with.
    PacketSet moved;
    Column<std::uint32_t> stated_time{};

    // From `find_streams`.
    PacketSet of_streams;
    Column<StreamTable::Entry*> stream{};
    /// The ports that have admitted all of those streams.
    std::uint32_t open_ports = 0;

    // From `route`.
    Column<NextHop> next_hop{};
    Column<InterfaceIndex> out{};
    /// The greatest IP packet that can go its way.
    Column<std::uint16_t> mtu{};
    /// Punted, for Linux to forward.
    PacketSet through_linux;
    /// The packets being forwarded, by the interface that they leave by.
    Batch<Group> groups;
    /// Multicast that is being forwarded. It is punted as well if Linux is to see it too.
    PacketSet branching;
    Column<const MulticastTable::Entry*> tree{};

    Column<PuntReason> punt_reason{};
    Column<DropReason> drop_reason{};

    /// Starts anew with what is in `mbufs`.
    void begin(Interface& interface, std::size_t its_thread, Instant arrival);

    Ingress ingress_for(Interface& interface, PacketSet packets) const {
        return {&interface, &interface.counters[thread], packets};
    }

    const Ingress& ingress_of(std::size_t i) const {
        return *std::ranges::find_if(ingresses,
                                     [i](const Ingress& in) { return in.packets.has(i); });
    }

    /// The places in a column that hold this interface.
    static PacketSet places_of(InterfaceIndex interface, const Column<InterfaceIndex>& column);

    /// The packets whose option's deadline has passed, or may have before it was moved.
    PacketSet overdue() const;

    /// The same for all packets of a flow that come in by one port. Zero unless it is IP.
    std::uint32_t flow_hash(std::size_t i) const;

    /// A `time` of that packet's, on the scheduler's clock.
    sched::Ticks due(std::size_t i, std::uint32_t its_time) const {
        return with_budget.has(i) ? now.after(Budget(static_cast<std::int32_t>(its_time)))
                                  : now.widen(ShortNtp(its_time));
    }

    Frame frame(std::size_t i) const { return {mbufs[i], data[i]}; }
    PacketSet of(Family family) const { return family == Family::ipv4 ? ipv4 : ipv6; }

    void punt(std::size_t i, PuntReason reason) {
        forwarding.remove(i);
        punted.add(i);
        punt_reason[i] = reason;
    }

    void drop(std::size_t i, DropReason reason) {
        forwarding.remove(i);
        punted.remove(i);
        with_option.remove(i);
        dropped.add(i);
        drop_reason[i] = reason;
    }

    /// The metadata of a packet with no option, but for its length. It is the first interface's,
    /// and `police` corrects it for the others.
    sched::Metadata plain_metadata() const { return plain_metadata(ingresses[0]); }

    static sched::Metadata plain_metadata(const Ingress& in) {
        return sched::Metadata{.is_entering = in.interface->is_edge.load(std::memory_order_relaxed),
                               .traffic_class = sched::TrafficClass::best_effort};
    }

    /// Returns how many of the packets had an option.
    std::size_t take_options_off(const Ingress& in, PacketSet packets) {
        const sched::Metadata plain = plain_metadata(in);
        packets = packets & with_option & in.packets;
        for (const std::size_t i : packets) {
            Frame changed = frame(i);
            changed.remove_options(option_at[i]);
            data[i] = changed.data;
            note_length(i, changed.size() - EthernetHeader::size, plain);
        }
        with_option = with_option - packets;
        return packets.size();
    }

    /// Records a packet as having no option. `note_option` may follow.
    void note_length(std::size_t i, std::size_t length, sched::Metadata plain) {
        metadata[i] = plain;
        metadata[i].length = static_cast<std::uint16_t>(length);
        option_at[i] = 0;
    }

    /// Records what a scan of its options has found, and counts what is odd.
    void note_options(std::size_t i, const OptionScan& scan) {
        Counters& counters = *ingress_of(i).counters;
        counters[Stat::wrong_length_options] += scan.wrong_length ? 1 : 0;
        counters[Stat::second_options] += scan.has_second ? 1 : 0;
        if (scan.offset) {
            note_option(i, *scan.offset, frame(i).ip().option_at(*scan.offset));
        }
    }

    void note_option(std::size_t i, std::size_t offset, const Option& option) {
        with_option.add(i);
        metadata[i].take_option(option.flags, option.hops);
        option_at[i] = static_cast<std::uint32_t>(offset);
        time[i] = option.time();
        with_budget.remove(i);
        with_budget.add_if(option.budget.has_value(), i);
    }
};

}  // namespace hoplax
