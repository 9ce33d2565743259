#include "dataplane/wire/flow_hash.hpp"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

namespace hoplax {
namespace {

struct FlowFields {
    FlowFields(IpHeader ip, const Transport& transport)
        : source(ip.source()),
          destination(ip.destination()),
          ports(transport.ports()),
          label(ip.is_ipv6() ? ip.ipv6().flow_label() : 0),
          protocol(transport.protocol) {}

    std::uint32_t hash(std::uint32_t seed) const {
        const std::uint64_t addresses = mixed(mixed(seed + source.hash()) + destination.hash());
        return static_cast<std::uint32_t>(
            mixed(mixed(addresses ^ std::uint64_t{ports} << 32 ^ label << 8 ^ protocol)));
    }

    IpAddress source;
    IpAddress destination;
    std::uint32_t ports;
    std::uint32_t label;
    std::uint8_t protocol;
};

bool is_icmp_error(Family family, const Transport& transport) {
    if (transport.protocol != (family == Family::ipv4 ? int{IPPROTO_ICMP} : int{IPPROTO_ICMPV6}) ||
        transport.segment.size() < ICMP_MINLEN) {
        return false;
    }
    const std::uint8_t type = transport.segment[0];
    return family == Family::ipv6
               ? (type & ICMP6_INFOMSG_MASK) == 0
               : type == ICMP_DEST_UNREACH || type == ICMP_SOURCE_QUENCH || type == ICMP_REDIRECT ||
                     type == ICMP_TIME_EXCEEDED || type == ICMP_PARAMETERPROB;
}

/// Of the start of a packet. None unless that has the IP header.
std::optional<FlowFields> fields_in_quote(Family family, std::span<std::uint8_t> quote) {
    const IpHeader ip(family, quote.data());
    if (quote.size() < (ip.is_ipv6() ? Ipv6Header::size : Ipv4Header::min_size)) {
        return std::nullopt;
    }
    if (!ip.is_ipv6()) {
        const std::size_t before = ip.ipv4().is_fragment() ? quote.size() : ip.ipv4().size();
        return FlowFields(ip,
                          {ip.ipv4().protocol(), quote.subspan(std::min(before, quote.size()))});
    }
    const Ipv6Header::Chain ends = ip.ipv6().chain(quote.size());
    return FlowFields(ip,
                      ends.is_fragment
                          ? Transport{IPPROTO_FRAGMENT}
                          : Transport{ends.protocol, quote.subspan(Ipv6Header::size + ends.size)});
}

}  // namespace

std::uint32_t flow_hash(IpHeader ip, std::uint32_t seed) {
    const Transport transport = ip.transport();
    if (is_icmp_error(ip.family(), transport)) [[unlikely]] {
        if (auto quoted = fields_in_quote(ip.family(), transport.segment.subspan(ICMP_MINLEN))) {
            std::swap(quoted->source, quoted->destination);
            quoted->ports = std::rotl(quoted->ports, 16);
            return quoted->hash(seed);
        }
    }
    return FlowFields(ip, transport).hash(seed);
}

}  // namespace hoplax
