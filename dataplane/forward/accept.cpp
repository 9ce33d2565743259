#include <net/ethernet.h>

#include "dataplane/forward/parse.hpp"
#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {
namespace {

bool is_for_another_host(MacAddress destination, const Interface& in, MacAddress own) {
    const std::vector<MacAddress>* others = in.virtual_macs.get();
    return destination != own && !destination.is_group() &&
           !in.is_bridged.load(std::memory_order_relaxed) &&
           (others == nullptr || std::ranges::find(*others, destination) == others->end());
}

/// Neither unspecified, loopback, multicast nor broadcast. RFC 1812, section 5.3.7, also rules out
/// the rest of 0.0.0.0/8 and 240.0.0.0/4, but Linux forwards those, and networks use them.
bool is_ordinary(Ipv4Address address) {
    return !address.is_unspecified() && !IpAddress(address).is_loopback() &&
           !address.is_multicast() && address.bits() != 0xffff'ffff;
}

/// A DHCP client reads its answers from a packet socket, since they may be addressed to an address
/// that it does not have yet.
bool is_for_a_dhcp_client(const Packet& packet) {
    return packet.protocol == IPPROTO_UDP && !packet.is_fragment &&
           packet.ports == dhcp_answer_ports;
}

void judge_ipv4(Burst& burst, std::size_t i, bool to_group) {
    const Frame frame = burst.frame(i);
    const Ipv4Header ip = frame.ipv4();
    if (ip.destination().is_multicast() || ip.destination().bits() == 0xffff'ffff) {
        burst.punt(i, control_traffic::is_for_a_service(Contents(frame.bytes()))
                          ? PuntReason::control
                          : PuntReason::multicast);
        burst.ip_multicast.add_if(ip.destination().is_multicast() && is_ordinary(ip.source()) &&
                                      ip.protocol() != IPPROTO_IGMP && !burst.asking.has(i),
                                  i);
    } else if (to_group) {
        burst.punt(i, PuntReason::multicast);  // and never forwarded (RFC 1812, section 5.3.4)
    } else if (!is_ordinary(ip.source()) || !is_ordinary(ip.destination())) {
        burst.drop(i, DropReason::martian);
    } else if (burst.asking.has(i)) {
        // Linux answers a malformed option with a parameter problem (RFC 1812, section 4.3.3.5).
        burst.punt(i, PuntReason::options);
    } else if (is_for_a_dhcp_client(burst.packet(i)) || !RouteTable::can_hold({ip.destination()})) {
        burst.punt(i, PuntReason::linux_route);
    } else if (burst.tagged.has(i)) {
        burst.punt(i, PuntReason::not_ipv4);
    }
}

void judge_ipv6(Burst& burst, std::size_t i, bool to_group, const Interface& in,
                const ForwardingTables& tables) {
    const Contents contents(burst.frame(i).bytes());
    const IpAddress from = burst.frame(i).ipv6().source();
    const IpAddress to = burst.frame(i).ipv6().destination();
    const auto punt_as_control_or = [&](PuntReason reason) {
        const bool is_here = to.is_multicast() || tables.is_own(to.ipv6());
        burst.punt(i, is_here && control_traffic::is_for_a_service(contents) ? PuntReason::control
                                                                             : reason);
    };
    if (from.is_multicast() || from.is_loopback() || to.is_loopback() || to.is_unspecified()) {
        burst.drop(i, DropReason::martian);  // RFC 4291, sections 2.5.2, 2.5.3 and 2.7
    } else if (control_traffic::finds_neighbours(contents)) {
        burst.punt(i, PuntReason::arp);
    } else if (!in.forwards_ipv6.load(std::memory_order_relaxed) || burst.tagged.has(i)) {
        punt_as_control_or(PuntReason::not_ipv4);
    } else if (to.is_multicast() || to_group) {
        punt_as_control_or(PuntReason::multicast);
        burst.ip_multicast.add_if(to.is_multicast() && !from.is_link_scoped() &&
                                      !from.is_unspecified() && !burst.asking.has(i),
                                  i);
    } else if (to.is_link_scoped() || from.is_link_scoped() || from.is_unspecified()) {
        // It is for this router, or beyond its scope, which Linux tells the sender.
        punt_as_control_or(PuntReason::local);
    } else if (burst.asking.has(i)) {
        burst.punt(i, PuntReason::options);
    }
}

[[gnu::noinline]] void judge(Burst& burst, std::size_t i, const Interface& in,
                             const ForwardingTables& tables) {
    const Frame frame = burst.frame(i);
    const MacAddress own =
        tables.interfaces[interface_of(in.port)].mac.load(std::memory_order_relaxed);
    const MacAddress to =
        frame.size() >= EthernetHeader::size ? frame.ethernet().destination() : own;
    if (is_for_another_host(to, in, own)) {
        burst.drop(i, DropReason::other_host);
    } else if (burst.faulty.has(i)) {
        burst.drop(i, burst.packet(i).drop_reason);
    } else if ((burst.ipv4 | burst.ipv6).has(i)) {
        burst.expiring.add_if(burst.ip(i).ttl() <= 1, i);
        burst.ipv4.has(i) ? judge_ipv4(burst, i, to.is_group())
                          : judge_ipv6(burst, i, to.is_group(), in, tables);
    } else if (frame.ethernet().type() == ETHERTYPE_ARP) {
        burst.punt(i, PuntReason::arp);
    } else {
        burst.punt(i, control_traffic::is_for_a_service(Contents(frame.bytes()))
                          ? PuntReason::control
                          : PuntReason::not_ipv4);
    }
}

/// They take the way of Linux's VLANs, with no tags: filtered and policed, but not routed.
void leave_to_bridge(Burst& burst, PacketSet packets) {
    for (const std::size_t i : packets - burst.tagged) {
        burst.tags[i] = {};
    }
    burst.tagged = burst.tagged | packets;
}

}  // namespace

[[gnu::noinline]] void accept(Burst& burst, const ForwardingTables& tables) {
    for (const Burst::Ingress& ingress : burst.ingresses) {
        const Interface& in = *ingress.interface;
        const PacketSet packets = ingress.packets & burst.forwarding;
        PacketSet to_judge = packets - burst.everyday;
        if (!in.enabled.load(std::memory_order_relaxed)) [[unlikely]] {
            for (const std::size_t i : packets) {
                burst.drop(i, DropReason::port_down);
            }
            continue;
        }
        if (in.is_bridged.load(std::memory_order_relaxed)) [[unlikely]] {
            leave_to_bridge(burst, packets);
            to_judge = packets;
        } else if (!in.forwards_ipv6.load(std::memory_order_relaxed)) {
            to_judge = to_judge | (packets & burst.ipv6);
        }
        for (const std::size_t i : to_judge) {
            judge(burst, i, in, tables);
        }
    }
    burst.ipv4 = burst.ipv4 - burst.dropped;
    burst.ipv6 = burst.ipv6 - burst.dropped;
}

}  // namespace hoplax::step
