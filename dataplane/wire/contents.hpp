#pragma once

#include <net/ethernet.h>

#include <optional>

#include "dataplane/wire/ipv4.hpp"
#include "dataplane/wire/vlan.hpp"

namespace hoplax {

/// What a frame carries behind its Ethernet header and any tags. For frames that nothing has
/// checked yet.
struct Contents {
    static constexpr std::size_t ipv6_header_size = 40;

    explicit Contents(std::span<std::uint8_t> frame) {
        if (frame.size() >= EthernetHeader::size) {
            const std::size_t tags = VlanTags::size_in(frame);
            type = load_be16(&frame[EthernetHeader::type_at + tags]);
            bytes = frame.subspan(EthernetHeader::size + tags);
        }
    }

    /// If the frame holds all of an IPv4 packet.
    std::optional<Ipv4Header> ipv4() const {
        if (type != ETHERTYPE_IP || bytes.size() < Ipv4Header::min_size) {
            return std::nullopt;
        }
        const Ipv4Header ip(bytes.data());
        const bool is_whole = ip.size() >= Ipv4Header::min_size && ip.size() <= ip.total_length() &&
                              ip.total_length() <= bytes.size();
        return is_whole ? std::optional(ip) : std::nullopt;
    }

    bool is_ipv6() const { return type == ETHERTYPE_IPV6 && bytes.size() >= ipv6_header_size; }

    // These two are for IPv6.
    Ipv6Address ipv6_source() const { return load<Ipv6Address>(&bytes[8]); }
    Ipv6Address ipv6_destination() const { return load<Ipv6Address>(&bytes[24]); }

    /// A frame without a header has one that no protocol uses.
    std::uint16_t type = 0xffff;
    std::span<std::uint8_t> bytes;
};

inline std::optional<Ipv4Header> ipv4_header_of(std::span<std::uint8_t> frame) {
    return Contents(frame).ipv4();
}

}  // namespace hoplax
