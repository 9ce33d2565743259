#pragma once

#include "dataplane/sched/frame_hooks.hpp"

namespace hoplax {

/// The router's sched::Trim: cuts a whole UDP datagram, mends its lengths and checksums, and
/// clears the option's bits so that no other router cuts it again.
std::uint16_t trim_datagram(Packet& packet, int quarters);

}  // namespace hoplax
