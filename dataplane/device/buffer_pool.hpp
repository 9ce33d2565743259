#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "dataplane/plan.hpp"

struct rte_mbuf;
struct rte_mempool;
struct rte_memzone;

namespace hoplax {

/// The buffers that a port's driver needs. Ports that need the same kind share a pool.
struct BufferKind {
    /// af_packet's slots. Linux reassembles fragments before the driver sees them, so these hold
    /// more than a frame.
    static constexpr std::size_t af_packet_frame = 10'240;

    static constexpr std::size_t least_frame_room = 2048;
    /// The Ethernet header, two VLAN tags and the FCS.
    static constexpr int frame_overhead = 26;

    static BufferKind of(const PortPlan& port);

    /// Linux keeps 256 bytes of an AF_XDP buffer to itself.
    std::uint16_t most_mtu() const {
        return std::min<std::size_t>(frame_room - (for_xdp ? 256 : 0) - frame_overhead, max_mtu);
    }

    /// The longest frame that a buffer holds.
    std::size_t frame_room;
    /// AF_XDP takes the pool as one block of whole pages.
    bool for_xdp;

    friend auto operator<=>(const BufferKind&, const BufferKind&) = default;
};

/// A fixed number of mbufs.
class BufferPool {
public:
    /// How many free buffers each thread may keep to itself.
    static constexpr std::size_t cache_size = 512;

    /// `transparent_pages` asks Linux for large pages where DPDK has none of its own.
    BufferPool(BufferKind kind, std::size_t count, int numa_node, bool transparent_pages);

    static std::size_t memory_for(BufferKind kind, std::size_t count);

    rte_mempool* get() const { return pool_.get(); }
    /// Null if no buffer is free, or the frame is too long for one.
    rte_mbuf* copy_of(std::span<const std::uint8_t> frame) const;
    /// Frees the buffer that AF_XDP knows by this offset.
    void free_at(std::uint64_t offset) const;

    /// Leaves its memory to go with the EAL. DPDK would zero it first, at a second for each GB that
    /// was never touched.
    void leave_to_eal() {
        std::ignore = pool_.release();
        std::ignore = block_.release();
    }

    std::size_t size() const;
    std::size_t in_use() const;

private:
    std::unique_ptr<const rte_memzone, int (*)(const rte_memzone*)> block_;
    std::unique_ptr<rte_mempool, void (*)(rte_mempool*)> pool_;
};

}  // namespace hoplax
