#pragma once

#include <set>

#include "os/address.hpp"

namespace hoplax::kernel {

/// Those that any socket on this machine has, in either family.
std::set<std::uint16_t> open_udp_ports();

/// Whether the address is this machine's, and a socket has that port there.
bool has_udp_socket(const IpAddress& address, std::uint16_t port);

}  // namespace hoplax::kernel
