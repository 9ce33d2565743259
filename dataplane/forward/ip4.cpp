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

/// Outside "this network", loopback, multicast and class E (RFC 1812, section 5.3.7).
bool is_ordinary(Ipv4Address address) {
    const std::uint32_t first = address.bits() >> 24;
    return first != 0 && first != 127 && first < 224;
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
