#pragma once

#include "dataplane/wire/ip_header.hpp"

namespace hoplax {

/// The same for all packets of a flow: of its addresses, its protocol, IPv6's flow label and,
/// unless it is cut into fragments, its ports.
///
/// An ICMP error has that of the flow which answers the packet that it quotes, so among several
/// paths to one address it takes that to the host which sent the packet (RFC 7690).
std::uint32_t flow_hash(IpHeader ip, std::uint32_t seed);

}  // namespace hoplax
