#pragma once

#include <cstdint>
#include <memory>
#include <utility>

#include "dataplane/sched/packet.hpp"

namespace hoplax::sched {

/// A fixed number of linked nodes, for lists and for earliest-deadline-first heaps. The heaps are
/// pairing heaps (Fredman, Sedgewick, Sleator and Tarjan, 1986): O(log n) a packet, amortised.
class PacketPool {
public:
    using Index = std::uint32_t;
    static constexpr Index none = ~Index{0};

    struct Node {
        Packet packet;
        /// In a list, the next node. In a heap, the next sibling.
        Index next;
        Index child;
    };

    /// Nodes are first touched when they are needed, so the pool takes only the memory it uses.
    explicit PacketPool(std::size_t capacity)
        : nodes_(std::make_unique_for_overwrite<Node[]>(capacity)) {}

    /// The caller keeps within the capacity.
    Index make(const Packet& packet) {
        const Index index = free_ == none ? untouched_++ : std::exchange(free_, nodes_[free_].next);
        nodes_[index].packet = packet;
        nodes_[index].next = none;
        nodes_[index].child = none;
        return index;
    }

    /// The node's packet can be read until the next `make`.
    void release(Index index) { nodes_[index].next = std::exchange(free_, index); }

    Node& operator[](Index index) const { return nodes_[index]; }

    /// Joins two heaps, and returns the root.
    Index meld(Index first, Index second) {
        const Packet& a = nodes_[first].packet;
        const Packet& b = nodes_[second].packet;
        if (a.deadline != b.deadline ? b.deadline < a.deadline : b.arrived_before(a)) {
            std::swap(first, second);
        }
        nodes_[second].next = std::exchange(nodes_[first].child, second);
        return first;
    }

    /// The heap that is left without `root`: its children, melded in pairs, and then the pairs
    /// from last to first.
    Index without_root(Index root) {
        Index pairs = none;
        for (Index next = nodes_[root].child; next != none;) {
            Index pair = std::exchange(next, nodes_[next].next);
            if (next != none) {
                pair = meld(pair, std::exchange(next, nodes_[next].next));
            }
            nodes_[pair].next = std::exchange(pairs, pair);
        }
        root = none;
        while (pairs != none) {
            const Index pair = std::exchange(pairs, nodes_[pairs].next);
            root = root == none ? pair : meld(root, pair);
        }
        return root;
    }

private:
    std::unique_ptr<Node[]> nodes_;
    Index untouched_ = 0;
    Index free_ = none;
};

}  // namespace hoplax::sched
