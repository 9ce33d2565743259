#include <net/ethernet.h>

#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {
namespace {

/// The interface that each packet came in by.
using Owners = Burst::Column<InterfaceIndex>;

void read_other_destination(Burst& burst, std::size_t i) {
    const MacAddress destination = burst.frame(i).ethernet().destination();
    const Interface& in = *burst.ingress_of(i).interface;
    const std::vector<MacAddress>* others = in.virtual_macs.get();
    if (destination.is_group()) {
        burst.link_multicast.add(i);
    } else if (!in.is_bridged.load(std::memory_order_relaxed) &&
               (others == nullptr || std::ranges::find(*others, destination) == others->end())) {
        burst.drop(i, DropReason::other_host);
    }
}

/// Deals with the frames for our MAC that have IP behind the tag of one of our VLANs, and returns
/// the rest.
[[gnu::noinline]] PacketSet read_usual_tags(Burst& burst, MacAddress own, const VlanTable& vlans,
                                            Owners& owners) {
    const auto tag_and = [](std::uint16_t type) {
        return std::uint64_t{__builtin_bswap16(type)} << 32 |
               __builtin_bswap16(VlanTags::usual_type);
    };
    PacketSet rest;
    PacketSet ipv6;
    for (const std::size_t i : burst.forwarding) {
        Frame frame = burst.frame(i);
        if (burst.frame_size[i] < EthernetHeader::size + Ipv4Header::min_size ||
            frame.ethernet().destination() != own) [[unlikely]] {
            rest.add(i);
            continue;
        }
        const std::uint64_t types =
            load<std::uint64_t>(frame.data + EthernetHeader::type_at) & 0xffff'0000'ffff;
        const InterfaceIndex owner = vlans[load_be16(frame.data + EthernetHeader::size)];
        if (types != tag_and(ETHERTYPE_IP) || owner >= VlanTable::of_linux) [[unlikely]] {
            if (types != tag_and(ETHERTYPE_IPV6) || owner >= VlanTable::of_linux) {
                rest.add(i);
                continue;
            }
            ipv6.add(i);
        }
        frame.take_one_tag_off();
        burst.data[i] = frame.data;
        burst.frame_size[i] -= VlanTags::tag_size;
        owners[i] = owner;
    }
    burst.ipv6 = ipv6;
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
            return next == VlanTable::of_linux ||
                   interfaces[owner].is_bridged.load(std::memory_order_relaxed);
        }
        owner = next;
    }
    return true;
}

[[gnu::noinline]] void read_other_type(Burst& burst, std::size_t i, const Interfaces& interfaces,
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
    PacketSet left = burst.ingresses[0].packets;
    for (burst.ingresses.clear(); !left.empty();) {
        Interface& interface = interfaces[owners[left.first()]];
        const PacketSet packets = left & Burst::places_of(interface.index, owners);
        burst.ingresses.push_back(burst.ingress_for(interface, packets));
        left = left - packets;
        for (const std::size_t i :
             interface.enabled.load(std::memory_order_relaxed) ? PacketSet() : packets) {
            burst.drop(i, DropReason::port_down);
        }
    }
}

/// They take the way of Linux's VLANs, with no tags: filtered and policed, but not routed.
void leave_to_bridge(Burst& burst, PacketSet packets) {
    for (const std::size_t i : packets - burst.tagged) {
        burst.tags[i] = {};
    }
    burst.tagged = burst.tagged | packets;
}

/// With their tags.
void count_received(const Burst& burst) {
    std::uint64_t left = burst.bytes;
    for (const Burst::Ingress& in : burst.ingresses) {
        std::uint64_t bytes = left;
        if (&in + 1 != burst.ingresses.end()) {
            bytes = in.interface->vlan != 0 ? VlanTags::tag_size * in.packets.size() : 0;
            for (const std::size_t i : in.packets) {
                bytes += burst.frame_size[i];
            }
        }
        (*in.counters)[Stat::rx_packets] += in.packets.size();
        (*in.counters)[Stat::rx_bytes] += bytes;
        left -= bytes;
    }
}

}  // namespace

void ethernet(Burst& burst, Interfaces& interfaces) {
    const Interface& port = *burst.ingresses[0].interface;
    const MacAddress own = port.mac.load(std::memory_order_relaxed);
    Owners owners;
    std::memset(owners.data(), static_cast<int>(port.index), owners.size());
    const PacketSet rest = port.is_on_trunk ? read_usual_tags(burst, own, *port.vlans.get(), owners)
                                            : burst.forwarding;
    PacketSet to_others;
    PacketSet ipv6;
    PacketSet of_other_types;
    for (const std::size_t i : rest) {
        if (burst.frame_size[i] < EthernetHeader::size) [[unlikely]] {
            burst.drop(i, DropReason::truncated);
            continue;
        }
        const EthernetHeader header(burst.data[i]);
        if (header.destination() == own && header.type() == ETHERTYPE_IP) [[likely]] {
            continue;
        }
        to_others.add_if(header.destination() != own, i);
        if (header.type() == ETHERTYPE_IPV6) {
            ipv6.add(i);
        } else if (header.type() != ETHERTYPE_IP) {
            of_other_types.add(i);
        }
    }
    burst.ipv6 = burst.ipv6 | ipv6;
    for (const std::size_t i : of_other_types) {
        read_other_type(burst, i, interfaces, owners[i]);
    }
    if (port.is_on_trunk) {
        split_into_inlets(burst, interfaces, owners);
    }
    for (const std::size_t i : to_others) {
        read_other_destination(burst, i);
    }
    for (const Burst::Ingress& in : burst.ingresses) {
        if (in.interface->is_bridged.load(std::memory_order_relaxed)) [[unlikely]] {
            leave_to_bridge(burst, in.packets - burst.dropped);
        }
    }
    burst.ipv6 = burst.ipv6 & burst.forwarding;
    count_received(burst);
}

}  // namespace hoplax::step
