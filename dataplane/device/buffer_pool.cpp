#include "dataplane/device/buffer_pool.hpp"

#include <rte_errno.h>
#include <rte_mbuf.h>

#include <algorithm>

#include "dataplane/device/eal.hpp"
#include "dataplane/device/pool_store.hpp"
#include "os/error.hpp"
#include "os/large_pages.hpp"

namespace hoplax {
namespace {

constexpr std::size_t page_size = 4096;
constexpr std::size_t before_frame = sizeof(rte_mbuf) + RTE_PKTMBUF_HEADROOM;
constexpr std::size_t object_header = RTE_CACHE_LINE_SIZE;

}  // namespace

BufferKind BufferKind::of(const PortPlan& port) {
    switch (port.device.kind) {
        case DeviceName::Kind::af_packet:
            return {af_packet_frame, false};
        case DeviceName::Kind::af_xdp:
            return {page_size - object_header - before_frame, true};
        default:
            // NICs count receive buffers in kilobytes.
            return {std::max<std::size_t>(RTE_ALIGN_CEIL(port.mtu + frame_overhead, 1024),
                                          least_frame_room),
                    false};
    }
}

BufferPool::BufferPool(BufferKind kind, std::size_t count, int numa_node, bool transparent_pages)
    : block_(nullptr, rte_memzone_free), pool_(nullptr, rte_mempool_free) {
    static int pools_made = 0;
    const std::string name = fmt::format("buffers{}", pools_made++);
    const auto require = [&](bool done) {
        if (!done) {
            throw Failure("cannot make {} buffers ({} MB): {}; lower `limit`, or add memory", count,
                          memory_for(kind, count) >> 20, rte_strerror(rte_errno));
        }
    };
    // Without hugepages, DPDK would keep each buffer within one small page.
    const bool one_block = kind.for_xdp || !Eal::has_hugepages();
    const unsigned flags = (!Eal::has_hugepages() ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0) |
                           (kind.for_xdp ? RTE_MEMPOOL_F_NO_SPREAD : 0);
    pool_.reset(rte_mempool_create_empty(name.c_str(), count + pool_store::spare_for(count),
                                         before_frame + kind.frame_room, cache_size,
                                         sizeof(rte_pktmbuf_pool_private), numa_node, flags));
    require(pool_ && rte_mempool_set_ops_byname(get(), pool_store::name(), nullptr) == 0);
    rte_pktmbuf_pool_init(get(), nullptr);
    if (one_block) {
        const std::size_t bytes =
            size() * (pool_->header_size + pool_->elt_size + pool_->trailer_size);
        block_.reset(rte_memzone_reserve_aligned(name.c_str(), bytes, numa_node, 0, page_size));
        require(block_ != nullptr);
        // Of af_packet's large buffers, most is never touched, and should take no memory.
        if (transparent_pages && kind.frame_room <= page_size) {
            prefer_large_pages(block_->addr, bytes);
        }
        // Without an IOMMU, hugepages that follow each other here do not do so for a NIC.
        char* start = static_cast<char*>(block_->addr);
        require((Eal::has_hugepages()
                     ? rte_mempool_populate_virt(get(), start, bytes, block_->hugepage_sz, nullptr,
                                                 nullptr)
                     : rte_mempool_populate_iova(get(), start, block_->iova, bytes, nullptr,
                                                 nullptr)) > 0);
    } else {
        require(rte_mempool_populate_default(get()) > 0);
    }
    rte_mempool_obj_iter(get(), rte_pktmbuf_init, nullptr);
}

std::size_t BufferPool::memory_for(BufferKind kind, std::size_t count) {
    // DPDK pads buffers to spread them over memory channels, and lists the free ones.
    constexpr std::size_t padding_and_ring = 3 * std::size_t{RTE_CACHE_LINE_SIZE};
    constexpr std::size_t caches = 2 << 20;
    return (count + pool_store::spare_for(count)) *
               (object_header + before_frame + kind.frame_room + padding_and_ring) +
           caches;
}

rte_mbuf* BufferPool::copy_of(std::span<const std::uint8_t> frame) const {
    rte_mbuf* mbuf = rte_pktmbuf_alloc(get());
    char* data = mbuf != nullptr ? rte_pktmbuf_append(mbuf, frame.size()) : nullptr;
    if (data == nullptr) {
        rte_pktmbuf_free(mbuf);
        return nullptr;
    }
    std::memcpy(data, frame.data(), frame.size());
    return mbuf;
}

void BufferPool::free_at(std::uint64_t offset) const {
    char* object =
        static_cast<char*>(block_->addr) + offset / page_size * page_size + pool_->header_size;
    rte_pktmbuf_free(reinterpret_cast<rte_mbuf*>(object));
}

std::size_t BufferPool::size() const {
    return pool_->size;
}

std::size_t BufferPool::in_use() const {
    return rte_mempool_in_use_count(get());
}

}  // namespace hoplax
