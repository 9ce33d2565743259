#include "dataplane/wire/control_traffic.hpp"

#include <netinet/icmp6.h>
#include <netinet/in.h>

#include <algorithm>
#include <array>

namespace hoplax::control_traffic {
namespace {

using Bytes = std::span<const std::uint8_t>;

struct Transport {
    std::uint8_t protocol = IPPROTO_NONE;
    /// Empty for a fragment.
    Bytes segment;

    explicit Transport(const Contents& frame) {
        if (const auto ip = frame.ipv4()) {
            protocol = ip->protocol();
            segment = ip->is_fragment() ? Bytes() : ip->payload();
        } else if (frame.is_ipv6()) {
            protocol = frame.bytes[6];
            segment = frame.bytes.subspan(Contents::ipv6_header_size);
        }
    }

    int source_port() const { return segment.size() >= 4 ? load_be16(segment.data()) : 0; }
    int destination_port() const { return segment.size() >= 4 ? load_be16(&segment[2]) : 0; }
    int icmp_type() const { return segment.empty() ? -1 : segment[0]; }

    bool is_tcp_reset() const {
        return protocol == IPPROTO_TCP && segment.size() >= 14 && (segment[13] & 0x04) != 0;
    }

    /// Whether it is a control protocol, given that the service is at this `port`.
    bool serves(int port) const {
        constexpr int eigrp = 88;
        constexpr int ospf = 89;
        constexpr int vrrp = 112;
        constexpr int bgp = 179;
        // NTP, PTP (two), RIP, RIPng, BFD (three) and Babel
        constexpr std::array udp_ports{123, 319, 320, 520, 521, 3784, 3785, 4784, 6696};
        constexpr std::array<int, 5> protocols{IPPROTO_IGMP, IPPROTO_PIM, eigrp, ospf, vrrp};
        return std::ranges::count(protocols, protocol) != 0 ||
               (protocol == IPPROTO_TCP && port == bgp) ||
               (protocol == IPPROTO_UDP && std::ranges::count(udp_ports, port) != 0);
    }
};

bool is_link_protocol(std::uint16_t type) {
    const bool is_llc = type < ETH_P_802_3_MIN;  // which carries IS-IS
    return is_llc || type == ETH_P_1588 || type == ETH_P_LLDP || type == ETH_P_SLOW;
}

/// Whether its destination rules out that it is only passing through.
bool ends_here(const Contents& frame) {
    if (const auto ip = frame.ipv4()) {
        constexpr Prefix control_groups{Ipv4Address(0xe000'0000), 23};  // RFC 5771
        return !ip->destination().is_multicast() || control_groups.contains(ip->destination()) ||
               ip->protocol() == IPPROTO_IGMP;
    }
    constexpr int link_scope = 2;
    return frame.is_ipv6() && (!frame.ipv6_destination().is_multicast() ||
                               frame.ipv6_destination().bytes[1] == link_scope);
}

}  // namespace

bool finds_neighbours(const Contents& frame) {
    if (!frame.is_ipv6()) {
        return frame.type == ETHERTYPE_ARP;
    }
    const Transport transport(frame);
    const bool cannot_have_been_forwarded = frame.bytes[7] == 255;
    return cannot_have_been_forwarded && transport.protocol == IPPROTO_ICMPV6 &&
           transport.icmp_type() >= ND_ROUTER_SOLICIT && transport.icmp_type() <= ND_REDIRECT;
}

bool is_for_a_service(const Contents& frame) {
    const Transport transport(frame);
    return is_link_protocol(frame.type) ||
           (transport.serves(transport.destination_port()) && ends_here(frame));
}

bool is_from_a_service_or_client(const Contents& frame) {
    constexpr int first_client_port = 32'768;  // of Linux's default range
    constexpr int echo_request = 8;
    const Transport transport(frame);
    if (transport.is_tcp_reset()) {
        return false;  // anyone can draw one from any port
    }
    const bool is_client = transport.source_port() >= first_client_port;
    return is_link_protocol(frame.type) || finds_neighbours(frame) ||
           transport.serves(is_client ? transport.destination_port() : transport.source_port()) ||
           (transport.protocol == IPPROTO_ICMP && transport.icmp_type() == echo_request);
}

}  // namespace hoplax::control_traffic
