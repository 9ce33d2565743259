#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <vector>

/// The rings that DPDK's af_xdp and af_packet drivers share with Linux. Linux maps a ring only
/// once, so the driver's own mappings have to be found.
namespace hoplax {

/// By their offsets in the socket.
std::map<std::uint64_t, std::span<const std::uint8_t>> mappings_of(int socket);

/// One of an AF_XDP socket's four rings.
struct XdpRing {
    /// `which` is its offset in the socket, such as XDP_PGOFF_TX_RING. Throws if it is not mapped.
    XdpRing(int socket, std::uint64_t which);

    const volatile std::uint32_t* producer;
    const volatile std::uint32_t* consumer;
    std::span<const std::uint8_t> entries;
    std::size_t entry_size;
};

/// The buffers in all four, as offsets into the socket's memory.
///
/// DPDK 22.11 forgets them when it closes a device, which would drain the pool a little with each
/// interface that is removed. Neither a worker nor Linux may be using the socket.
std::vector<std::uint64_t> buffers_in_xdp_rings(int socket);

}  // namespace hoplax
