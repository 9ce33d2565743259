#pragma once

#include "tools/lab/network.hpp"
#include "tools/traffic/wire.hpp"

/// A lab's addresses: 10.0.NODE.0/24 joins a router (.1) to its host (.2), 10.(1 + LOW).HIGH.0/24
/// joins two routers, 10.128.0.0/16 holds the flows' destinations, and 239.128.0.0/16 their groups.
/// Those of IPv6 end in the same 32 bits.
namespace hoplax {

inline Ipv4Address link_address(std::size_t node, std::size_t neighbour) {
    const auto [low, high] = std::minmax(node, neighbour);
    return Ipv4Address(
        static_cast<std::uint32_t>(10 << 24 | (1 + low) << 16 | high << 8 | (node == low ? 1 : 2)));
}

inline IpAddress in_family(Ipv4Address address, Family family) {
    Ipv6Address wide = address.is_multicast() ? Ipv6Address{{0xff, 0x05}} : Ipv6Address{{0xfd}};
    store_be32(&wide.bytes[12], address.bits());
    return family == Family::ipv4 ? IpAddress(address) : wide;
}

/// With the length of its network.
inline Prefix on_link(Ipv4Address address, Family family) {
    const IpAddress own = in_family(address, family);
    return {own, static_cast<std::uint8_t>(own.width() - 8)};
}

inline Ipv4Address gateway_address(std::size_t node) {
    return Ipv4Address(LabNetwork::host_address(node).bits() - 1);
}

}  // namespace hoplax
