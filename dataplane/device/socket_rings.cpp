#include "dataplane/device/socket_rings.hpp"

#include <linux/if_xdp.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <bit>
#include <fstream>
#include <sstream>

#include "dataplane/wire/bytes.hpp"
#include "os/error.hpp"

namespace hoplax {

std::map<std::uint64_t, std::span<const std::uint8_t>> mappings_of(int socket) {
    std::map<std::uint64_t, std::span<const std::uint8_t>> found;
    struct stat file {};
    fstat(socket, &file);
    std::ifstream mappings("/proc/self/maps");
    for (std::string line; std::getline(mappings, line);) {
        if (line.ends_with(fmt::format("socket:[{}]", file.st_ino))) {
            void* start = nullptr;
            void* end = nullptr;
            char dash = 0;
            std::string rights;
            std::uint64_t offset = 0;
            std::istringstream(line) >> start >> dash >> end >> rights >> std::hex >> offset;
            found[offset] = {static_cast<std::uint8_t*>(start), static_cast<std::uint8_t*>(end)};
        }
    }
    return found;
}

XdpRing::XdpRing(int socket, std::uint64_t which) {
    xdp_mmap_offsets all{};
    socklen_t size = sizeof all;
    const auto mapping = mappings_of(socket)[which];
    if (mapping.empty() || getsockopt(socket, SOL_XDP, XDP_MMAP_OFFSETS, &all, &size) != 0) {
        throw Failure("cannot find the rings of an AF_XDP socket");
    }
    const bool has_descriptors = which == XDP_PGOFF_RX_RING || which == XDP_PGOFF_TX_RING;
    const xdp_ring_offset places = has_descriptors
                                       ? (which == XDP_PGOFF_RX_RING ? all.rx : all.tx)
                                       : (which == XDP_UMEM_PGOFF_FILL_RING ? all.fr : all.cr);
    producer = reinterpret_cast<const std::uint32_t*>(&mapping[places.producer]);
    consumer = reinterpret_cast<const std::uint32_t*>(&mapping[places.consumer]);
    entry_size = has_descriptors ? sizeof(xdp_desc) : sizeof(std::uint64_t);
    entries = mapping.subspan(places.desc, std::bit_floor(mapping.size() - places.desc));
}

std::vector<std::uint64_t> buffers_in_xdp_rings(int socket) {
    std::vector<std::uint64_t> buffers;
    for (const auto& [which, mapping] : mappings_of(socket)) {
        const XdpRing ring(socket, which);
        for (std::uint32_t next = *ring.consumer; next != *ring.producer; ++next) {
            const std::uint8_t* entry = &ring.entries[next * ring.entry_size % ring.entries.size()];
            buffers.push_back(load<std::uint64_t>(entry) & XSK_UNALIGNED_BUF_ADDR_MASK);
        }
    }
    return buffers;
}

}  // namespace hoplax
