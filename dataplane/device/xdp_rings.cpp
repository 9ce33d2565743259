#include "dataplane/device/xdp_rings.hpp"

#include <linux/if_xdp.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <bit>
#include <fstream>
#include <map>
#include <sstream>

namespace hoplax {

std::vector<std::uint64_t> buffers_in_xdp_rings(int socket) {
    xdp_mmap_offsets layout{};
    socklen_t size = sizeof layout;
    struct stat file {};
    if (getsockopt(socket, SOL_XDP, XDP_MMAP_OFFSETS, &layout, &size) != 0 ||
        fstat(socket, &file) != 0) {
        return {};
    }
    const std::map<std::uint64_t, std::pair<xdp_ring_offset, std::size_t>> rings{
        {XDP_PGOFF_RX_RING, {layout.rx, sizeof(xdp_desc)}},
        {XDP_PGOFF_TX_RING, {layout.tx, sizeof(xdp_desc)}},
        {XDP_UMEM_PGOFF_FILL_RING, {layout.fr, sizeof(std::uint64_t)}},
        {XDP_UMEM_PGOFF_COMPLETION_RING, {layout.cr, sizeof(std::uint64_t)}}};
    std::vector<std::uint64_t> buffers;
    // Linux maps a ring only once, so the driver's own mappings have to be found.
    std::ifstream mappings("/proc/self/maps");
    for (std::string line; std::getline(mappings, line);) {
        void* start = nullptr;
        void* end = nullptr;
        char dash = 0;
        std::string rights;
        std::uint64_t offset = 0;
        std::istringstream(line) >> start >> dash >> end >> rights >> std::hex >> offset;
        if (!line.ends_with("socket:[" + std::to_string(file.st_ino) + "]") ||
            !rings.contains(offset)) {
            continue;
        }
        const auto [places, entry_size] = rings.at(offset);
        const char* ring = static_cast<char*>(start);
        const std::size_t entries =
            std::bit_floor((static_cast<char*>(end) - ring - places.desc) / entry_size);
        const auto counter = [&](std::uint64_t at) {
            return *reinterpret_cast<const std::uint32_t*>(ring + at);
        };
        for (std::uint32_t next = counter(places.consumer); next != counter(places.producer);
             ++next) {
            const auto* entry = reinterpret_cast<const std::uint64_t*>(ring + places.desc +
                                                                       next % entries * entry_size);
            buffers.push_back(*entry & XSK_UNALIGNED_BUF_ADDR_MASK);
        }
    }
    return buffers;
}

}  // namespace hoplax
