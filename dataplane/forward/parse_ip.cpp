#include "dataplane/forward/parse.hpp"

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

std::optional<DropReason> header_fault(Ipv6Header ip, std::size_t received) {
    if (received < Ipv6Header::size) {
        return DropReason::truncated;
    }
    if (ip.version() != 6) {
        return DropReason::bad_header;
    }
    if (received < ip.total_length() ||
        (ip.next_header() == IPPROTO_HOPOPTS && ip.hop_by_hop().empty())) {
        return DropReason::truncated;
    }
    // Stripping or reassembly would bring such a header to the front, with an option unpoliced.
    return ip.chain().is_misordered ? std::optional(DropReason::bad_header) : std::nullopt;
}

void record_transport(Packet& packet, IpHeader ip) {
    std::size_t at = 0;
    if (ip.is_ipv6()) {
        const Ipv6Header::Chain chain = ip.ipv6().chain();
        at = chain.is_fragment && !chain.is_first_fragment ? 0 : Ipv6Header::size + chain.size;
        packet.protocol = chain.protocol;
        packet.is_fragment = chain.is_fragment;
    } else {
        at = ip.ipv4().fragment_offset() != 0 ? 0 : ip.ipv4().size();
        packet.protocol = ip.ipv4().protocol();
        packet.is_fragment = ip.ipv4().is_fragment();
    }
    packet.transport_at = static_cast<std::uint16_t>(at);
    if (at != 0 && has_ports(packet.protocol) && at + sizeof packet.ports <= ip.total_length()) {
        packet.ports = load<std::uint32_t>(ip.data() + at);
    }
}

void record_option(Packet& packet, const Option& option, std::size_t offset, Instant now) {
    packet.set_deadline(due_by(option.time(), option.budget.has_value(), now), option.hops,
                        option.flags);
    packet.time = option.time();
    packet.option_at = static_cast<std::uint16_t>(offset);
    packet.actions |= Actions(Action::spend_budget).only_if(option.budget.has_value());
    packet.actions |= hop_counting_for(packet.flags, packet.hops);
    // By itself, `count_hop` does no more than take one off an odd byte.
    packet.actions |=
        Actions(Action::write_option).only_if(option.hops.count() < 1 || offset % 2 != 0);
}

}  // namespace

void record_headers(Burst& burst, std::size_t i, IpHeader ip, std::size_t option_at) {
    Packet& packet = burst.packet(i);
    packet.family = ip.family();
    packet.tos = ip.tos();
    record_transport(packet, ip);
    (ip.is_ipv6() ? burst.ipv6 : burst.ipv4).add(i);
    burst.destination[i] = ip.ipv4().destination().bits();
    burst.fragments.add_if(packet.is_fragment, i);
    if (option_at != 0) {
        record_option(packet, ip.option_at(option_at), option_at, burst.now);
        burst.with_option.add(i);
        burst.overdue.add_if(is_overdue(packet, burst.now), i);
    }
}

void read_any_ip(Burst& burst, std::size_t i, Family family, std::uint8_t ipv6_type) {
    const Frame frame = burst.frame(i);
    const IpHeader ip(family, frame.data + EthernetHeader::size);
    const std::size_t received = frame.size() - EthernetHeader::size;
    auto fault =
        ip.is_ipv6() ? header_fault(ip.ipv6(), received) : header_fault(ip.ipv4(), received);
    const OptionScan options = fault ? OptionScan() : ip.scan_options(ipv6_type);
    if (options.malformed && ip.is_ipv6()) {
        fault = DropReason::bad_header;  // as Linux does, with no ICMP error
    }
    if (fault) {
        burst.faulty.add(i);
        burst.packet(i).drop_reason = *fault;
        return;
    }
    frame.resize(EthernetHeader::size + ip.total_length());
    burst.keep(i, frame);
    burst.packet(i).length = static_cast<std::uint16_t>(ip.total_length());
    record_headers(burst, i, ip, options.offset.value_or(0));
    burst.asking.add_if(options.needs_router || options.malformed, i);
    Counters& counters = *burst.ingress_of(i).counters;
    counters[Stat::wrong_length_options] += options.wrong_length ? 1 : 0;
    counters[Stat::second_options] += options.has_second ? 1 : 0;
}

}  // namespace hoplax::step
