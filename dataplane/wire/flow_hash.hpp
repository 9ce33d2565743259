#pragma once

#include "dataplane/wire/ip_header.hpp"

namespace hoplax {

/// The same for all packets of a flow: of its addresses, its protocol and, unless it is cut into
/// fragments, its ports.
inline std::uint32_t flow_hash(IpHeader ip, std::uint32_t seed) {
    std::uint64_t hash = seed;
    const auto addresses = ip.addresses();
    for (std::size_t at = 0; at < addresses.size(); at += sizeof hash) {
        hash = mixed(hash + __builtin_bswap64(load<std::uint64_t>(&addresses[at])));
    }
    const Transport transport = ip.transport();
    return static_cast<std::uint32_t>(
        mixed(mixed(hash ^ std::uint64_t{transport.ports()} << 8 ^ transport.protocol)));
}

}  // namespace hoplax
