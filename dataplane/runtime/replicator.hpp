#pragma once

#include "dataplane/device/buffer_pool.hpp"
#include "dataplane/runtime/egress.hpp"

namespace hoplax {

/// Queues a copy of each multicast packet on each branch of its route. A large one's copies have
/// their own headers and share the rest, on the ports whose devices take a frame in two parts.
class Replicator {
public:
    /// A copy that shares has this much of the frame to itself.
    static constexpr std::size_t head_size = 128;
    static constexpr BufferKind head_kind{head_size, false};

    /// When these are used up, copies are whole.
    static std::size_t heads_for(std::size_t workers) {
        return 4096 + 2 * workers * BufferPool::cache_size;
    }

    Replicator(std::size_t worker, const Interfaces& interfaces,
               const std::vector<std::unique_ptr<Egress>>& egresses, const BufferPool& heads)
        : worker_(worker), interfaces_(interfaces), egresses_(egresses), heads_(heads) {}

    /// The step `queue` for the burst's branching packets. Only the punted ones stay the caller's.
    void queue(Burst& burst);

private:
    struct Originals;

    void queue_tree(Burst& burst, const MulticastTable::Entry& tree, PacketSet packets);
    void queue_branch(Burst& burst, Originals& originals, const Interface& out, PacketSet packets,
                      PacketSet spare);
    rte_mbuf* share(Frame original) const;

    std::size_t worker_;
    const Interfaces& interfaces_;
    const std::vector<std::unique_ptr<Egress>>& egresses_;
    const BufferPool& heads_;
};

}  // namespace hoplax
