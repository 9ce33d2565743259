#include "dataplane/forward/validate.hpp"

#include <net/ethernet.h>

#include <optional>

#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/header_option.hpp"

namespace hoplax {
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

bool options_need_linux(Ipv4Header ip) {
    if (ip.options().empty() || has_only_our_option(ip)) {
        return false;
    }
    // Linux answers a malformed option with a parameter problem (RFC 1812, section 4.3.3.5).
    const OptionScan scan = scan_options(ip.options());
    return scan.needs_router || scan.malformed;
}

/// Keeps a flood of one `kind` from crowding out routing protocols and neighbour discovery.
PuntReason unless_control(const Frame& frame, PuntReason kind) {
    return is_control_protocol(frame.bytes()) ? PuntReason::control : kind;
}

bool validate_frame(Burst& burst, const Frame& frame, MacAddress own) {
    if (frame.size() < ethernet_header_size) {
        return burst.drop(frame, DropReason::truncated);
    }
    const MacAddress destination = MacAddress::load(frame.data);
    if (destination != own && !destination.is_group()) {
        return burst.drop(frame, DropReason::other_host);
    }
    if (frame.ether_type() != ETHERTYPE_IP) {
        return burst.to_linux(frame, frame.ether_type() == ETHERTYPE_ARP
                                         ? PuntReason::arp
                                         : unless_control(frame, PuntReason::not_ipv4));
    }
    const Ipv4Header ip = frame.ip();
    if (const auto fault = header_fault(ip, frame.size() - ethernet_header_size)) {
        return burst.drop(frame, *fault);
    }
    // What came as a link-layer broadcast is never forwarded (RFC 1812, section 5.3.4).
    if (destination != own || ip.destination().is_multicast() ||
        ip.destination().bits() == 0xffff'ffff) {
        return burst.to_linux(frame, unless_control(frame, PuntReason::multicast));
    }
    if (!is_ordinary(ip.source()) || !is_ordinary(ip.destination())) {
        return burst.drop(frame, DropReason::martian);
    }
    if (options_need_linux(ip)) {
        return burst.to_linux(frame, PuntReason::options);
    }
    const auto unpadded = static_cast<std::uint16_t>(ethernet_header_size + ip.total_length());
    frame.mbuf->data_len = unpadded;
    frame.mbuf->pkt_len = unpadded;
    return true;
}

}  // namespace

void validate(Burst& burst, MacAddress own) {
    burst.frames.keep_if([&](const Frame& frame) { return validate_frame(burst, frame, own); });
}

}  // namespace hoplax
