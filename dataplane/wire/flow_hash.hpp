#pragma once

#include <netinet/in.h>

#include "dataplane/wire/ipv4.hpp"

namespace hoplax {

/// The same for all packets of a flow: of its addresses, its protocol and, unless it is cut into
/// fragments, its ports.
inline std::uint32_t flow_hash(Ipv4Header ip, std::uint32_t seed) {
    const bool has_ports = (ip.protocol() == IPPROTO_UDP || ip.protocol() == IPPROTO_TCP) &&
                           !ip.is_fragment() && ip.payload().size() >= 4;
    const std::uint64_t ports = has_ports ? load_be32(ip.payload().data()) : 0;
    const std::uint64_t addresses =
        std::uint64_t{ip.source().bits()} << 32 | ip.destination().bits();
    return static_cast<std::uint32_t>(
        mixed(mixed(mixed(addresses + seed) ^ ports << 8 ^ ip.protocol())));
}

}  // namespace hoplax
