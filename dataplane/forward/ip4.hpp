#pragma once

#include "dataplane/forward/burst.hpp"

/// The two bodies of the step `ip4`.
namespace hoplax::step {

/// The source and destination ports of what a DHCP server sends to a client.
inline constexpr std::uint32_t dhcp_answer_ports = 67 << 16 | 68;

/// Deals with any packet, one at a time.
void ip4_plain(Burst& burst, PacketSet packets);

/// Records eight packets at a time, and returns those that were usual: sound, whole, between
/// everyday unicast addresses, no DHCP, and with no option or only ours. It judges no other. Only
/// for a processor with AVX2.
PacketSet ip4_avx2(Burst& burst);

}  // namespace hoplax::step
