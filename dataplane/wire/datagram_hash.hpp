#pragma once

#include "dataplane/wire/ip_header.hpp"

namespace hoplax {

/// The same for all packets from one address to another.
inline std::uint64_t hash_of_hosts(IpHeader ip, std::uint64_t seed) {
    const std::span addresses = ip.addresses();
    for (std::size_t at = 0; at < addresses.size(); at += sizeof seed) {
        seed = mixed(seed ^ load<std::uint64_t>(&addresses[at]));
    }
    return seed;
}

/// The same for all fragments of a datagram (RFC 791, and RFC 8200, section 4.5).
inline std::uint64_t hash_of_datagram(IpHeader ip, std::uint64_t seed) {
    const std::uint64_t name =
        ip.is_ipv6() ? ip.ipv6().chain().fragment_id : ip.ipv4().id() << 8 | ip.ipv4().protocol();
    return mixed(mixed(hash_of_hosts(ip, seed) + name));
}

}  // namespace hoplax
