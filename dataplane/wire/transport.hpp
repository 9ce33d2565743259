#pragma once

#include <netinet/in.h>

#include <span>

#include "dataplane/wire/bytes.hpp"

namespace hoplax {

/// Of the protocols whose headers rules and hosts read. Zero for any other.
constexpr std::size_t least_header_size(std::uint8_t protocol) {
    switch (protocol) {
        case IPPROTO_TCP:
            return 20;
        case IPPROTO_UDP:
        case IPPROTO_SCTP:
        case IPPROTO_ICMP:
        case IPPROTO_ICMPV6:
            return 8;
        default:
            return 0;
    }
}

constexpr bool has_ports(std::uint8_t protocol) {
    return protocol == IPPROTO_UDP || protocol == IPPROTO_TCP;
}

/// What an IP packet carries behind all of its IP headers.
struct Transport {
    std::uint8_t protocol = IPPROTO_NONE;
    /// Empty for a fragment, so that all of a datagram's are treated alike.
    std::span<std::uint8_t> segment;
    bool is_fragment = false;

    /// Both, as one number. Zero unless it is TCP or UDP, and has them.
    std::uint32_t ports() const {
        return has_ports(protocol) && segment.size() >= 4 ? load_be32(segment.data()) : 0;
    }

    std::uint16_t source_port() const { return static_cast<std::uint16_t>(ports() >> 16); }
    std::uint16_t destination_port() const { return static_cast<std::uint16_t>(ports()); }
};

}  // namespace hoplax
