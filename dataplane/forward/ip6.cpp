#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {
namespace {

std::optional<DropReason> ipv6_header_fault(Ipv6Header ip, std::size_t received) {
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

void check_addresses(Burst& burst, std::size_t i, const ForwardingTables& tables) {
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
    } else if (!burst.ingress_of(i).interface->forwards_ipv6.load(std::memory_order_relaxed) ||
               burst.tagged.has(i)) {
        punt_as_control_or(PuntReason::not_ipv4);
    } else if (to.is_multicast() || burst.link_multicast.has(i)) {
        punt_as_control_or(PuntReason::multicast);
        burst.ip_multicast.add_if(
            to.is_multicast() && !from.is_link_scoped() && !from.is_unspecified(), i);
    } else if (to.is_link_scoped() || from.is_link_scoped() || from.is_unspecified()) {
        // It is for this router, or beyond its scope, which Linux tells the sender.
        punt_as_control_or(PuntReason::local);
    }
}

[[gnu::noinline]] void read_any_header(Burst& burst, std::size_t i,
                                       const ForwardingTables& tables) {
    const Frame frame = burst.frame(i);
    const Ipv6Header ip = frame.ipv6();
    if (const auto fault = ipv6_header_fault(ip, frame.size() - EthernetHeader::size)) {
        burst.drop(i, *fault);
        return;
    }
    const OptionScan options = frame.ip().scan_options(tables.ipv6_option);
    if (options.malformed) {
        burst.drop(i, DropReason::bad_header);  // as Linux does, with no ICMP error
        return;
    }
    frame.resize(EthernetHeader::size + ip.total_length());
    burst.expiring.add_if(ip.hop_limit() <= 1, i);
    burst.hiding.add_if(ip.hides_headers(), i);
    burst.note_length(i, ip.total_length(), burst.plain_metadata());
    burst.note_options(i, options);
    check_addresses(burst, i, tables);
    if (options.needs_router) {
        burst.ip_multicast.remove(i);
    }
    if (options.needs_router && burst.forwarding.has(i)) {
        burst.punt(i, PuntReason::options);
    }
}

/// A first byte that rules out all special addresses.
bool is_global(std::uint8_t first) {
    return static_cast<std::uint8_t>(first - 1) < 0xfd;
}

bool has_ports(std::uint8_t protocol) {
    return protocol == IPPROTO_UDP || protocol == IPPROTO_TCP;
}

/// Records those that are usual, and returns them: TCP or UDP between global addresses, with no
/// padding, hops to go, and no option or only ours. It judges no other.
PacketSet read_usual_headers(Burst& burst, PacketSet packets, std::uint8_t type) {
    // Of a header with our option alone, the bytes that are always the same.
    constexpr std::uint64_t fixed_bits = 0xfffe'0000'ffff'ff00;
    const auto lone = std::bit_cast<std::array<std::uint64_t, 2>>(hop_by_hop::encode({}, type));
    sched::Metadata blank = burst.plain_metadata();
    const auto plain_metadata = std::bit_cast<std::uint32_t>(blank);
    blank.take_option(0, Hops());
    const auto marked_metadata = std::bit_cast<std::uint32_t>(blank);
    PacketSet unusual;
    PacketSet plain;
    PacketSet budgets;
    for (const std::size_t i : packets) {
        const std::uint8_t* ip = burst.data[i] + EthernetHeader::size;
        const std::uint32_t length = burst.frame_size[i] - EthernetHeader::size;
        if (length < Ipv6Header::size + 8 || length != Ipv6Header::size + load_be16(ip + 4) ||
            ip[0] >> 4 != 6 || ip[7] <= 1 || !is_global(ip[8]) || !is_global(ip[24])) [[unlikely]] {
            unusual.add(i);
            continue;
        }
        const auto start = load<std::uint64_t>(ip + Ipv6Header::size);
        if (ip[6] != IPPROTO_HOPOPTS) {
            has_ports(ip[6]) ? plain.add(i) : unusual.add(i);
            store(&burst.metadata[i], plain_metadata | length);
            burst.option_at[i] = 0;
        } else if ((start & fixed_bits) == lone[0] && has_ports(static_cast<std::uint8_t>(start)) &&
                   length >= Ipv6Header::size + hop_by_hop::lone_size &&
                   load<std::uint32_t>(ip + Ipv6Header::size + 12) == lone[1] >> 32) [[likely]] {
            const auto flags_and_hops = static_cast<std::uint16_t>(start >> 32);
            static_assert(sched::Metadata::flags_shift == sched::Metadata::hops_shift + 8);
            store(&burst.metadata[i], marked_metadata | length |
                                          (__builtin_bswap16(flags_and_hops) & 0x1fffU)
                                              << sched::Metadata::hops_shift);
            burst.option_at[i] = ipv6_option::first_offset;
            burst.time[i] = load_be32(ip + ipv6_option::first_offset + hop_by_hop::time_offset);
            budgets.add_if((start >> 48 & 1) != 0, i);
        } else {
            unusual.add(i);
        }
    }
    const PacketSet marked = packets - unusual - plain;
    burst.with_option = burst.with_option | marked;
    burst.with_budget = (burst.with_budget - marked) | budgets;
    return packets - unusual;
}

}  // namespace

void ip6(Burst& burst, const ForwardingTables& tables, bool shortcut) {
    if (burst.ipv6.empty()) {
        return;
    }
    PacketSet may_go_on = shortcut ? burst.ipv6 - burst.link_multicast - burst.tagged : PacketSet();
    for (const Burst::Ingress& in : burst.ingresses) {
        may_go_on = in.interface->forwards_ipv6.load(std::memory_order_relaxed)
                        ? may_go_on
                        : may_go_on - in.packets;
    }
    for (const std::size_t i :
         burst.ipv6 - read_usual_headers(burst, may_go_on, tables.ipv6_option)) {
        read_any_header(burst, i, tables);
    }
    burst.ipv6 = burst.ipv6 - burst.dropped;
}

}  // namespace hoplax::step
