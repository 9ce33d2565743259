#include "dataplane/wire/control_traffic.hpp"

#include <netinet/icmp6.h>
#include <netinet/in.h>

#include <algorithm>
#include <array>

namespace hoplax::control_traffic {
namespace {

Transport transport_in(const Contents& frame) {
    const auto ip = frame.ip();
    return ip ? ip->transport() : Transport();
}

/// Negative for another protocol.
int icmp_type(const Transport& transport, int protocol) {
    return transport.protocol != protocol || transport.segment.empty() ? -1 : transport.segment[0];
}

bool is_tcp_reset(const Transport& transport) {
    return transport.protocol == IPPROTO_TCP && transport.segment.size() >= 14 &&
           (transport.segment[13] & 0x04) != 0;
}

/// IGMP, or IPv6's MLD.
bool is_igmp_or_mld(const Transport& transport) {
    constexpr int mldv2_report = 143;
    const int type = icmp_type(transport, IPPROTO_ICMPV6);
    return transport.protocol == IPPROTO_IGMP || type == mldv2_report ||
           (type >= MLD_LISTENER_QUERY && type <= MLD_LISTENER_REDUCTION);
}

/// Whether it is a control protocol, given that the service is at this `port`.
bool serves(const Transport& transport, int port) {
    constexpr int eigrp = 88;
    constexpr int ospf = 89;
    constexpr int vrrp = 112;
    constexpr int bgp = 179;
    // NTP, PTP (two), RIP, RIPng, BFD (three) and Babel
    constexpr std::array udp_ports{123, 319, 320, 520, 521, 3784, 3785, 4784, 6696};
    constexpr std::array<int, 5> protocols{IPPROTO_PIM, IPPROTO_RSVP, eigrp, ospf, vrrp};
    return std::ranges::count(protocols, transport.protocol) != 0 || is_igmp_or_mld(transport) ||
           (transport.protocol == IPPROTO_TCP && port == bgp) ||
           (transport.protocol == IPPROTO_UDP && std::ranges::count(udp_ports, port) != 0);
}

bool is_link_protocol(std::uint16_t type) {
    const bool is_llc = type < ETH_P_802_3_MIN;  // which carries IS-IS
    return is_llc || type == ETH_P_1588 || type == ETH_P_LLDP || type == ETH_P_SLOW;
}

/// Whether its destination rules out that it is only passing through.
bool ends_here(IpHeader ip) {
    constexpr Prefix control_groups{Ipv4Address(0xe000'0000), 23};  // RFC 5771
    const IpAddress to = ip.destination();
    return !to.is_multicast() || to.is_link_scoped() || control_groups.contains(to) ||
           is_igmp_or_mld(ip.transport());
}

}  // namespace

bool finds_neighbours(const Contents& frame) {
    const auto ip = frame.ip();
    if (!ip || !ip->is_ipv6()) {
        return frame.type == ETHERTYPE_ARP;
    }
    const bool cannot_have_been_forwarded = ip->ttl() == 255;
    const int type = icmp_type(ip->transport(), IPPROTO_ICMPV6);
    return cannot_have_been_forwarded && type >= ND_ROUTER_SOLICIT && type <= ND_REDIRECT;
}

bool is_for_a_service(const Contents& frame) {
    const Transport transport = transport_in(frame);
    return is_link_protocol(frame.type) ||
           (serves(transport, transport.destination_port()) && ends_here(*frame.ip()));
}

bool is_from_a_service_or_client(const Contents& frame) {
    constexpr int first_client_port = 32'768;  // of Linux's default range
    constexpr int echo_request = 8;
    const Transport transport = transport_in(frame);
    if (is_tcp_reset(transport)) {
        return false;  // anyone can draw one from any port
    }
    const bool is_client = transport.source_port() >= first_client_port;
    return is_link_protocol(frame.type) || finds_neighbours(frame) ||
           serves(transport, is_client ? transport.destination_port() : transport.source_port()) ||
           icmp_type(transport, IPPROTO_ICMP) == echo_request ||
           icmp_type(transport, IPPROTO_ICMPV6) == ICMP6_ECHO_REQUEST;
}

}  // namespace hoplax::control_traffic
