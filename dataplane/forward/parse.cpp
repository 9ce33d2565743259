#include "dataplane/forward/parse.hpp"

#include <net/ethernet.h>

#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// Takes the tag off the frames that have IP behind that of one of our VLANs.
[[gnu::noinline]] void take_usual_tags_off(Burst& burst, const VlanTable& vlans, Owners& owners) {
    const auto tag_and = [](std::uint16_t type) {
        return std::uint64_t{__builtin_bswap16(type)} << 32 |
               __builtin_bswap16(VlanTags::usual_type);
    };
    burst.forwarding.for_each([&](std::size_t i) __attribute__((always_inline)) {
        if (burst.frame_size[i] < EthernetHeader::size + Ipv4Header::min_size) [[unlikely]] {
            return;
        }
        Frame frame = burst.frame(i);
        const std::uint64_t types =
            load<std::uint64_t>(frame.data + EthernetHeader::type_at) & 0xffff'0000'ffff;
        const InterfaceIndex owner = vlans[load_be16(frame.data + EthernetHeader::size)];
        // One branch for both families, whose order none could predict.
        const bool is_ip = (types == tag_and(ETHERTYPE_IP)) != (types == tag_and(ETHERTYPE_IPV6));
        if (is_ip && owner < VlanTable::of_linux) [[likely]] {
            frame.take_one_tag_off();
            burst.data[i] = frame.data;
            burst.frame_size[i] -= VlanTags::tag_size;
            owners[i] = owner;
        }
    });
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

/// Returns what is wrong with the frame, if anything.
std::optional<DropReason> take_any_tags_off(Burst& burst, std::size_t i,
                                            const Interfaces& interfaces, InterfaceIndex& owner) {
    Frame frame = burst.frame(i);
    if (frame.size() < EthernetHeader::size) {
        return DropReason::truncated;
    }
    std::optional<VlanTags> tags = frame.take_tags_off();
    if (!tags) {
        return DropReason::too_many_tags;
    }
    const bool is_known = follow_tags(*tags, interfaces, owner);
    if (is_known) {
        burst.tags[i] = *tags;
        burst.tagged.add_if(!tags->empty(), i);
    } else {
        frame.put_tags_back(*tags);  // for a capture
    }
    burst.keep(i, frame);
    return is_known ? std::nullopt : std::optional(DropReason::unknown_vlan);
}

[[gnu::noinline]] void begin_other_frames(Burst& burst, PacketSet packets,
                                          const Interfaces& interfaces, Owners& owners) {
    const bool enters = burst.ingresses[0].interface->is_edge.load(std::memory_order_relaxed);
    for (const std::size_t i : packets) {
        const auto fault = take_any_tags_off(burst, i, interfaces, owners[i]);
        begin_record(burst.packet(i), burst.frame_size[i] - EthernetHeader::size, owners[i],
                     enters);
        if (fault) {
            burst.faulty.add(i);
            burst.packet(i).drop_reason = *fault;
        }
    }
}

void share_out(Burst& burst, Interfaces& interfaces, const Owners& owners) {
    const bool port_is_edge = burst.ingresses[0].interface->is_edge.load(std::memory_order_relaxed);
    PacketSet left = burst.ingresses[0].packets;
    for (burst.ingresses.clear(); !left.empty();) {
        Interface& interface = interfaces[owners[left.first()]];
        const PacketSet packets = left & Burst::places_of(interface.index, owners);
        burst.ingresses.push_back(burst.ingress_for(interface, packets));
        left = left - packets;
        if (interface.is_edge.load(std::memory_order_relaxed) != port_is_edge) {
            for (const std::size_t i : packets) {
                burst.packet(i).is_entering = !port_is_edge;
            }
        }
    }
}

/// With their tags and padding.
void count_received(const Burst& burst, const Owners& owners) {
    if (burst.ingresses.size() == 1) {
        (*burst.ingresses[0].counters)[Stat::rx_packets] += burst.mbufs.size();
        (*burst.ingresses[0].counters)[Stat::rx_bytes] += burst.bytes;
        return;
    }
    std::array<std::uint32_t, max_interfaces> bytes;
    for (const Burst::Ingress& in : burst.ingresses) {
        bytes[index_of(in.interface->index)] = 0;
    }
#pragma GCC unroll 4
    for (std::size_t i = 0; i < burst.mbufs.size(); ++i) {
        bytes[index_of(owners[i])] += burst.frame_size[i];
    }
    std::uint64_t left = burst.bytes;
    for (const Burst::Ingress& in : burst.ingresses) {
        const std::size_t packets = in.packets.size();
        const std::uint64_t own = bytes[index_of(in.interface->index)] +
                                  (in.interface->vlan != 0 ? VlanTags::tag_size * packets : 0);
        (*in.counters)[Stat::rx_packets] += packets;
        // Any further tags that have come off count for the last.
        (*in.counters)[Stat::rx_bytes] += &in + 1 != burst.ingresses.end() ? own : left;
        left -= own;
    }
}

}  // namespace

[[gnu::noinline]] void parse(Burst& burst, ForwardingTables& tables, Shortcuts shortcuts) {
    const Interface& port = *burst.ingresses[0].interface;
    Owners owners;
    owners.fill(port.index);
    if (port.is_on_trunk) {
        take_usual_tags_off(burst, *port.vlans.get(), owners);
    }
    PacketSet padded;
    if (shortcuts.ipv4 && __builtin_cpu_supports("avx2")) {
        burst.simple = burst.ipv4 = read_simple_ip4(burst, owners, padded);
    }
    if (shortcuts.ipv6 && burst.simple != burst.forwarding) {
        burst.ipv6 =
            read_simple_ip6(burst, burst.forwarding - burst.simple, owners, tables.ipv6_option);
        burst.simple = burst.simple | burst.ipv6;
    }
    const PacketSet others = burst.forwarding - burst.simple;
    if (!others.empty()) {
        begin_other_frames(burst, others, tables.interfaces, owners);
    }
    if (port.is_on_trunk) {
        share_out(burst, tables.interfaces, owners);
    }
    count_received(burst, owners);
    for (const std::size_t i : padded) {
        burst.frame_size[i] = EthernetHeader::size + burst.packet(i).length;
        burst.frame(i).resize(burst.frame_size[i]);
    }
    for (const std::size_t i : others - burst.faulty) {
        if (const std::uint16_t type = burst.frame(i).ethernet().type();
            type == ETHERTYPE_IP || type == ETHERTYPE_IPV6) {
            read_any_ip(burst, i, burst.frame(i).family(), tables.ipv6_option);
        }
    }
}

}  // namespace hoplax::step
