#include "dataplane/wire/control_traffic.hpp"

#include <net/if_arp.h>
#include <netinet/icmp6.h>
#include <netinet/in.h>
#include <netinet/ip_icmp.h>
#include <netinet/tcp.h>

#include <algorithm>
#include <array>

#include "dataplane/wire/ethernet.hpp"

namespace hoplax::control_traffic {
namespace {

/// An Ethernet type, or an IP protocol with its port or else zero.
struct Service {
    std::uint16_t type;
    std::uint8_t protocol = 0;
    std::uint16_t port = 0;

    friend bool operator==(const Service&, const Service&) = default;
};

/// Of either family.
constexpr std::uint16_t any_ip = ETHERTYPE_IP;
constexpr std::uint16_t llc = 0;

constexpr auto services = std::to_array<Service>({
    {llc},  // which carries IS-IS
    {ETH_P_1588},
    {ETH_P_LLDP},
    {ETH_P_SLOW},
    {ETH_P_PAE},
    {ETH_P_CFM},
    {any_ip, IPPROTO_IGMP},  // and MLD
    {any_ip, IPPROTO_PIM},
    {any_ip, IPPROTO_RSVP},
    {any_ip, 88},                 // EIGRP
    {any_ip, 89},                 // OSPF
    {any_ip, 112},                // VRRP
    {any_ip, IPPROTO_TCP, 179},   // BGP
    {any_ip, IPPROTO_TCP, 639},   // MSDP
    {any_ip, IPPROTO_TCP, 646},   // LDP
    {any_ip, IPPROTO_UDP, 646},   // LDP's hellos
    {any_ip, IPPROTO_UDP, 123},   // NTP
    {any_ip, IPPROTO_UDP, 319},   // PTP's events
    {any_ip, IPPROTO_UDP, 320},   // PTP
    {any_ip, IPPROTO_UDP, 520},   // RIP
    {any_ip, IPPROTO_UDP, 521},   // RIPng
    {any_ip, IPPROTO_UDP, 3784},  // BFD
    {any_ip, IPPROTO_UDP, 3785},  // BFD's echoes
    {any_ip, IPPROTO_UDP, 4784},  // multihop BFD
    {any_ip, IPPROTO_UDP, 6784},  // BFD on a bond's member
    {any_ip, IPPROTO_UDP, 7784},  // seamless BFD
    {any_ip, IPPROTO_UDP, 6696},  // Babel
});

/// Negative for another protocol.
int icmp_type(const Transport& transport, int protocol) {
    return transport.protocol != protocol || transport.segment.empty() ? -1 : transport.segment[0];
}

bool has_tcp_flag(const Transport& transport, int flag) {
    return transport.protocol == IPPROTO_TCP && transport.segment.size() >= 14 &&
           (transport.segment[13] & flag) != 0;
}

/// IGMP, or IPv6's MLD.
bool is_igmp_or_mld(const Transport& transport) {
    constexpr int mldv2_report = 143;
    const int type = icmp_type(transport, IPPROTO_ICMPV6);
    return transport.protocol == IPPROTO_IGMP || type == mldv2_report ||
           (type >= MLD_LISTENER_QUERY && type <= MLD_LISTENER_REDUCTION);
}

/// OSPFv3 has no other way to cut up a large update than fragments.
Transport transport_in(const Contents& frame) {
    const auto header = frame.ip();
    Transport transport = header ? header->transport() : Transport();
    if (transport.is_fragment && header->is_ipv6() &&
        header->ipv6().next_header() == IPPROTO_FRAGMENT) {
        transport.protocol = header->ipv6().payload()[0];
    }
    return transport;
}

/// Its place among the services, given that it is at this `port`.
std::optional<std::size_t> service_at(const Contents& frame, const Transport& transport,
                                      std::uint16_t port) {
    constexpr std::uint16_t jumbo_llc = 0x8870;
    Service service{frame.type < ETH_P_802_3_MIN || frame.type == jumbo_llc ? llc : frame.type};
    if (frame.ip()) {
        service = {any_ip,
                   is_igmp_or_mld(transport) ? std::uint8_t{IPPROTO_IGMP} : transport.protocol,
                   port};
    }
    const auto* found = std::ranges::find(services, service);
    return found == services.end() ? std::nullopt
                                   : std::optional<std::size_t>(found - services.begin());
}

/// Whether its destination rules out that it is only passing through.
bool ends_here(IpHeader header) {
    constexpr Prefix control_groups{Ipv4Address(0xe000'0000), 23};  // RFC 5771
    const IpAddress to = header.destination();
    return !to.is_multicast() || to.is_link_scoped() || control_groups.contains(to) ||
           is_igmp_or_mld(header.transport());
}

bool asks_for_a_neighbour(const Contents& frame, const Transport& transport) {
    return frame.type == ETHERTYPE_ARP
               ? frame.bytes.size() >= sizeof(arphdr) && load_be16(&frame.bytes[6]) == ARPOP_REQUEST
               : icmp_type(transport, IPPROTO_ICMPV6) == ND_NEIGHBOR_SOLICIT;
}

/// The queues that follow those of the services, of which each has four.
enum OtherQueue : std::uint8_t {
    pings = 4 * services.size(),
    handshakes,
    searches,
    /// Of a neighbour that is known.
    checks,
    /// The first of several, so that one host's questions seldom delay the answers to another's.
    answers,
};

constexpr int answer_queues = 8;
static_assert(answers + answer_queues <= 256);

}  // namespace

bool finds_neighbours(const Contents& frame) {
    const auto header = frame.ip();
    if (!header || !header->is_ipv6()) {
        return frame.type == ETHERTYPE_ARP;
    }
    const bool cannot_have_been_forwarded = header->ttl() == 255;
    const int type = icmp_type(header->transport(), IPPROTO_ICMPV6);
    return cannot_have_been_forwarded && type >= ND_ROUTER_SOLICIT && type <= ND_REDIRECT;
}

bool is_for_a_service(const Contents& frame) {
    const Transport transport = transport_in(frame);
    return service_at(frame, transport, transport.destination_port()) &&
           (!frame.ip() || ends_here(*frame.ip()));
}

std::optional<std::uint8_t> queue_for(std::span<std::uint8_t> frame) {
    constexpr int first_client_port = 32'768;  // of Linux's default range
    const Contents contents(frame);
    const Transport transport = transport_in(contents);
    if (contents.bytes.empty() || has_tcp_flag(transport, TH_RST)) {
        return std::nullopt;  // anyone can draw a reset from any port
    }
    const MacAddress to = EthernetHeader(frame.data()).destination();
    if (finds_neighbours(contents)) {
        if (asks_for_a_neighbour(contents, transport)) {
            return to.is_group() ? searches : checks;
        }
        return answers + (mixed(to.bits()) >> 56) % answer_queues;
    }
    if (icmp_type(transport, IPPROTO_ICMP) == ICMP_ECHO ||
        icmp_type(transport, IPPROTO_ICMPV6) == ICMP6_ECHO_REQUEST) {
        return pings;
    }
    const bool is_client = transport.source_port() >= first_client_port;
    const auto service = service_at(
        contents, transport, is_client ? transport.destination_port() : transport.source_port());
    if (!service || has_tcp_flag(transport, TH_SYN)) {
        return service ? std::optional(handshakes) : std::nullopt;
    }
    return 4 * *service + (is_client ? 2 : 0) + (to.is_group() ? 1 : 0);
}

}  // namespace hoplax::control_traffic
