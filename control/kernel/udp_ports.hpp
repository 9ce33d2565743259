#pragma once

#include <sys/types.h>

#include <set>
#include <vector>

#include "os/address.hpp"

namespace hoplax::kernel {

/// Those that any socket on this machine has, in either family.
std::set<std::uint16_t> open_udp_ports();

struct UdpSocket {
    /// What it is bound to.
    IpAddress address;
    /// Who made it.
    uid_t user = 0;
};

/// Those that have this port, in either family.
std::vector<UdpSocket> udp_sockets_with(std::uint16_t port);

/// Whether the address is this machine's, and a socket has that port there.
bool has_udp_socket(const IpAddress& address, std::uint16_t port);

}  // namespace hoplax::kernel
