#include "dataplane/wire/control_traffic.hpp"

#include <net/ethernet.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>

#include <algorithm>
#include <array>

namespace hoplax {
namespace {

constexpr std::uint8_t eigrp = 88;
constexpr std::uint8_t ospf = 89;
constexpr std::uint8_t vrrp = 112;

// NTP, PTP (two), RIP, RIPng, BFD (three) and Babel
constexpr std::array control_udp_ports{123, 319, 320, 520, 521, 3784, 3785, 4784, 6696};
// BGP
constexpr std::array control_tcp_ports{179};

bool uses_port(std::span<const std::uint8_t> segment, std::span<const int> ports) {
    return segment.size() >= 4 && std::ranges::any_of(ports, [&](int port) {
               return load_be16(segment.data()) == port || load_be16(segment.data() + 2) == port;
           });
}

bool is_control_transport(std::uint8_t protocol, std::span<const std::uint8_t> segment) {
    switch (protocol) {
        case IPPROTO_IGMP:
        case IPPROTO_PIM:
        case eigrp:
        case ospf:
        case vrrp:
            return true;
        case IPPROTO_UDP:
            return uses_port(segment, control_udp_ports);
        case IPPROTO_TCP:
            return uses_port(segment, control_tcp_ports);
        case IPPROTO_ICMPV6:
            return !segment.empty() && segment[0] >= ND_ROUTER_SOLICIT && segment[0] <= ND_REDIRECT;
        default:
            return false;
    }
}

/// Only what cannot have been forwarded counts: a full hop limit, or a link-local source.
bool is_control_ipv6(std::span<const std::uint8_t> packet) {
    constexpr std::size_t header_size = 40;
    if (packet.size() < header_size) {
        return false;
    }
    const bool on_link = packet[7] == 255 || (load_be16(&packet[8]) & 0xffc0) == 0xfe80;
    return on_link && is_control_transport(packet[6], packet.subspan(header_size));
}

}  // namespace

std::optional<Ipv4Header> ipv4_header_of(std::span<std::uint8_t> frame) {
    if (frame.size() < ETHER_HDR_LEN + Ipv4Header::min_size ||
        load_be16(&frame[12]) != ETHERTYPE_IP) {
        return std::nullopt;
    }
    const Ipv4Header ip(&frame[ETHER_HDR_LEN]);
    if (ip.size() < Ipv4Header::min_size || ip.size() > ip.total_length() ||
        ip.total_length() > frame.size() - ETHER_HDR_LEN) {
        return std::nullopt;
    }
    return ip;
}

bool is_control_protocol(std::span<std::uint8_t> frame) {
    if (const auto ip = ipv4_header_of(frame)) {
        return is_control_transport(ip->protocol(),
                                    ip->is_fragment() ? std::span<std::uint8_t>() : ip->payload());
    }
    if (frame.size() < ETHER_HDR_LEN) {
        return false;
    }
    switch (const std::uint16_t type = load_be16(&frame[12])) {
        case ETHERTYPE_IPV6:
            return is_control_ipv6(frame.subspan(ETHER_HDR_LEN));
        case ETHERTYPE_ARP:
        case ETH_P_1588:
        case ETH_P_LLDP:
        case ETH_P_SLOW:
            return true;
        default:
            return type < ETH_P_802_3_MIN;  // LLC, which carries IS-IS
    }
}

}  // namespace hoplax
