#pragma once

#include <cstdint>
#include <vector>

namespace hoplax {

/// The buffers in an AF_XDP socket's four rings, as offsets into its memory.
///
/// DPDK 22.11 forgets them when it closes a device, which would drain the pool a little with each
/// interface that is removed. Neither a worker nor Linux may be using the socket.
std::vector<std::uint64_t> buffers_in_xdp_rings(int socket);

}  // namespace hoplax
