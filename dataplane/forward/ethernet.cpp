#include <net/ethernet.h>

#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {
namespace {

/// The interface that each packet came in by.
using Owners = Burst::Column<InterfaceIndex>;

void read_other_destination(Burst& burst, std::size_t i) {
    const MacAddress destination = burst.frame(i).ethernet().destination();
    const std::vector<MacAddress>* others = burst.inlet_of(i).interface->virtual_macs.get();
    if (destination.is_group()) {
        burst.link_multicast.add(i);
    } else if (others == nullptr || std::ranges::find(*others, destination) == others->end()) {
        burst.drop(i, DropReason::other_host);
    }
}

/// Deals with the frames that have IP behind the tag of one of our VLANs, and returns the rest.
PacketSet read_usual_tags(Burst& burst, PacketSet packets, const VlanTable& vlans, Owners& owners) {
    PacketSet rest;
    PacketSet ipv6;
    for (const std::size_t i : packets) {
        Frame frame = burst.frame(i);
        const std::uint8_t* tag = frame.data + EthernetHeader::type_at;
        if (burst.frame_size[i] < EthernetHeader::size + VlanTags::tag_size ||
            load_be16(tag) != VlanTags::usual_type) [[unlikely]] {
            rest.add(i);
            continue;
        }
        const InterfaceIndex owner = vlans[load_be16(tag + 2)];
        const std::uint16_t type = load_be16(tag + VlanTags::tag_size);
        if (owner >= VlanTable::of_linux || (type != ETHERTYPE_IP && type != ETHERTYPE_IPV6))
            [[unlikely]] {
            rest.add(i);
            continue;
        }
        if (type != ETHERTYPE_IP) {
            ipv6.add(i);
        }
        frame.take_one_tag_off();
        burst.data[i] = frame.data;
        burst.frame_size[i] -= VlanTags::tag_size;
        owners[i] = owner;
    }
    burst.ipv6 = burst.ipv6 | ipv6;
    return rest;
}

/// Follows the tags from the interface `owner` as far as they are ours. Returns whether any that
/// are left are Linux's.
bool follow_tags(VlanTags& tags, const Interfaces& interfaces, InterfaceIndex& owner) {
    for (; !tags.empty(); tags = VlanTags(tags.bytes().subspan(VlanTags::tag_size))) {
        const VlanTable* vlans = interfaces[owner].vlans.get();
        const InterfaceIndex next =
            vlans != nullptr ? (*vlans)[load_be16(&tags.bytes()[2])] : VlanTable::unknown;
        if (next >= VlanTable::of_linux || load_be16(tags.bytes().data()) != VlanTags::usual_type) {
            return next == VlanTable::of_linux;
        }
        owner = next;
    }
    return true;
}

void read_other_type(Burst& burst, std::size_t i, const Interfaces& interfaces,
                     InterfaceIndex& owner) {
    Frame frame = burst.frame(i);
    std::optional<VlanTags> tags = frame.take_tags_off();
    if (!tags) {
        burst.drop(i, DropReason::too_many_tags);
        return;
    }
    const bool is_known = follow_tags(*tags, interfaces, owner);
    if (!is_known) {
        frame.put_tags_back(*tags);  // for a capture
    }
    burst.data[i] = frame.data;
    burst.frame_size[i] = frame.size();
    if (!is_known) {
        burst.drop(i, DropReason::unknown_vlan);
        return;
    }
    burst.tags[i] = *tags;
    burst.tagged.add_if(!tags->empty(), i);
    const Contents contents(frame.bytes());
    if (contents.type == ETHERTYPE_IPV6) {
        burst.ipv6.add(i);
    } else if (contents.type == ETHERTYPE_ARP) {
        burst.punt(i, PuntReason::arp);
    } else if (contents.type != ETHERTYPE_IP) {
        burst.punt(i, control_traffic::is_for_a_service(contents) ? PuntReason::control
                                                                  : PuntReason::not_ipv4);
    }
}

void split_into_inlets(Burst& burst, Interfaces& interfaces, const Owners& owners) {
    PacketSet left = burst.inlets[0].packets;
    for (burst.inlets.clear(); !left.empty();) {
        Interface& interface = interfaces[owners[left.first()]];
        const PacketSet packets = left & Burst::places_of(interface.index, owners);
        burst.inlets.push_back(burst.inlet_for(interface, packets));
        left = left - packets;
        for (const std::size_t i :
             interface.enabled.load(std::memory_order_relaxed) ? PacketSet() : packets) {
            burst.drop(i, DropReason::port_down);
        }
    }
}

[[gnu::noinline]] void read_other_types(Burst& burst, PacketSet packets, Interfaces& interfaces) {
    const Interface& own = *burst.inlets[0].interface;
    Owners owners;
    owners.fill(own.index);
    if (const VlanTable* vlans = own.vlans.get()) {
        packets = read_usual_tags(burst, packets, *vlans, owners);
    }
    for (const std::size_t i : packets) {
        read_other_type(burst, i, interfaces, owners[i]);
    }
    if (own.is_on_trunk) {
        split_into_inlets(burst, interfaces, owners);
    }
}

/// With their tags.
void count_received(const Burst& burst) {
    std::uint64_t left = burst.bytes;
    for (const Burst::Inlet& in : burst.inlets) {
        std::uint64_t bytes = left;
        if (&in + 1 != burst.inlets.end()) {
            bytes = in.interface->vlan != 0 ? VlanTags::tag_size * in.packets.size() : 0;
            for (const std::size_t i : in.packets) {
                bytes += burst.frame_size[i];
            }
        }
        (*in.counters)[Tally::rx_packets] += in.packets.size();
        (*in.counters)[Tally::rx_bytes] += bytes;
        left -= bytes;
    }
}

}  // namespace

void ethernet(Burst& burst, Interfaces& interfaces) {
    const MacAddress own = burst.inlets[0].interface->mac.load(std::memory_order_relaxed);
    PacketSet to_others;
    PacketSet ipv6;
    PacketSet of_other_types;
    for (const std::size_t i : burst.forwarding) {
        if (burst.frame_size[i] < EthernetHeader::size) [[unlikely]] {
            burst.drop(i, DropReason::truncated);
            continue;
        }
        const EthernetHeader header(burst.data[i]);
        if (header.destination() != own) [[unlikely]] {
            to_others.add(i);
        }
        if (header.type() != ETHERTYPE_IP) {
            header.type() == ETHERTYPE_IPV6 ? ipv6.add(i) : of_other_types.add(i);
        }
    }
    burst.ipv6 = ipv6;
    if (!of_other_types.empty()) {
        read_other_types(burst, of_other_types, interfaces);
    }
    for (const std::size_t i : to_others) {
        read_other_destination(burst, i);
    }
    burst.ipv6 = burst.ipv6 & burst.forwarding;
    count_received(burst);
}

}  // namespace hoplax::step
