#include "dataplane/forward/ip4.hpp"

#include <optional>

#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {
namespace {

/// The tests of RFC 1812, section 5.2.2.
std::optional<DropReason> header_fault(Ipv4Header ip, std::size_t received) {
    if (received < Ipv4Header::min_size) {
        return DropReason::truncated;
    }
    if (ip.version() != 4 || ip.size() < Ipv4Header::min_size || ip.total_length() < ip.size()) {
        return DropReason::bad_header;
    }
    if (received < ip.total_length()) {
        return DropReason::truncated;
    }
    if (!ip.checksum_is_right()) {
        return DropReason::bad_checksum;
    }
    return std::nullopt;
}

/// Neither unspecified, loopback, multicast nor broadcast. RFC 1812, section 5.3.7, also rules out
/// the rest of 0.0.0.0/8 and 240.0.0.0/4, but Linux forwards those, and networks use them.
bool is_ordinary(Ipv4Address address) {
    return !address.is_unspecified() && !IpAddress(address).is_loopback() &&
           !address.is_multicast() && address.bits() != 0xffff'ffff;
}

/// A DHCP client reads its answers from a packet socket, since they may be addressed to an address
/// that it does not have yet.
bool is_for_a_dhcp_client(Ipv4Header ip) {
    const Transport transport = ip.transport();
    return transport.protocol == IPPROTO_UDP && transport.ports() == dhcp_answer_ports;
}

void read_header(Burst& burst, std::size_t i) {
    const Frame frame = burst.frame(i);
    const Ipv4Header ip = frame.ipv4();
    if (const auto fault = header_fault(ip, frame.size() - EthernetHeader::size)) {
        burst.drop(i, *fault);
        return;
    }
    const OptionScan options = IpHeader(Family::ipv4, ip.data()).scan_options(0);
    frame.resize(EthernetHeader::size + ip.total_length());
    burst.destination[i] = ip.destination().bits();
    burst.expiring.add_if(ip.ttl() <= 1, i);
    burst.hiding.add_if(ip.hides_headers(), i);
    burst.note_length(i, ip.total_length(), burst.plain_metadata());
    burst.note_options(i, options);

    if (ip.destination().is_multicast() || ip.destination().bits() == 0xffff'ffff) {
        burst.punt(i, control_traffic::is_for_a_service(Contents(frame.bytes()))
                          ? PuntReason::control
                          : PuntReason::multicast);
        burst.ip_multicast.add_if(ip.destination().is_multicast() && is_ordinary(ip.source()) &&
                                      ip.protocol() != IPPROTO_IGMP && !options.needs_router &&
                                      !options.malformed,
                                  i);
    } else if (burst.link_multicast.has(i)) {
        burst.punt(i, PuntReason::multicast);  // and never forwarded (RFC 1812, section 5.3.4)
    } else if (!is_ordinary(ip.source()) || !is_ordinary(ip.destination())) {
        burst.drop(i, DropReason::martian);
    } else if (options.needs_router || options.malformed) {
        // Linux answers a malformed option with a parameter problem (RFC 1812, section 4.3.3.5).
        burst.punt(i, PuntReason::options);
    } else if (is_for_a_dhcp_client(ip) || !RouteTable::can_hold({ip.destination()})) {
        burst.punt(i, PuntReason::linux_route);
    }
}

}  // namespace

void ip4_plain(Burst& burst, PacketSet packets) {
    for (const std::size_t i : packets) {
        read_header(burst, i);
    }
}

void ip4(Burst& burst, bool with_vectors) {
    const PacketSet all = burst.forwarding - burst.ipv6;
    if (all.empty()) {
        return;
    }
    const PacketSet usual =
        with_vectors && __builtin_cpu_supports("avx2") ? ip4_avx2(burst) : PacketSet();
    ip4_plain(burst, all - usual);
    burst.ipv4 = all - burst.dropped;
    for (const std::size_t i : (burst.tagged & burst.ipv4 & burst.forwarding)) {
        burst.punt(i, PuntReason::not_ipv4);
    }
}

}  // namespace hoplax::step
