#pragma once

#include <net/ethernet.h>

#include <optional>

#include "dataplane/wire/ip_header.hpp"
#include "dataplane/wire/vlan.hpp"

namespace hoplax {

/// What a frame carries behind its Ethernet header and any tags. For frames that nothing has
/// checked yet.
struct Contents {
    explicit Contents(std::span<std::uint8_t> frame) {
        if (frame.size() >= EthernetHeader::size) {
            const std::size_t tags = VlanTags::size_in(frame);
            type = load_be16(&frame[EthernetHeader::type_at + tags]);
            bytes = frame.subspan(EthernetHeader::size + tags);
        }
    }

    /// If the frame holds all of an IP packet.
    std::optional<IpHeader> ip() const {
        if (type != ETHERTYPE_IP && type != ETHERTYPE_IPV6) {
            return std::nullopt;
        }
        return IpHeader::of_whole(type == ETHERTYPE_IP ? Family::ipv4 : Family::ipv6, bytes);
    }

    /// A frame without a header has one that no protocol uses.
    std::uint16_t type = 0xffff;
    std::span<std::uint8_t> bytes;
};

inline std::optional<Ipv4Header> ipv4_header_of(std::span<std::uint8_t> frame) {
    const auto ip = Contents(frame).ip();
    return ip && !ip->is_ipv6() ? std::optional(ip->ipv4()) : std::nullopt;
}

}  // namespace hoplax
