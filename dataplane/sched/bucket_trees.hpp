#pragma once

#include <array>
#include <bit>

#include "dataplane/sched/packet_pool.hpp"

namespace hoplax::sched {

/// Packets in exact order of deadline, at a cost that does not grow with their number.
///
/// Those with one deadline share a bucket, in order of arrival. Over the buckets stands a radix
/// tree with a bitmap in each node, so the earliest is found by a bit scan at each level. A node
/// exists only where deadlines differ: a second's worth of them takes three levels, and there are
/// never more nodes than packets.
class BucketTrees {
public:
    using Index = PacketPool::Index;

    /// A node, or a bucket's last packet, whose link leads round to its first.
    enum class Tree : Index { empty = ~Index{0} };

    /// A list of packets with one deadline.
    struct Bucket {
        Slot* first;
        Slot* last;
    };

    BucketTrees(PacketPool& pool, std::size_t capacity) : pool_(pool), nodes_(capacity) {}

    /// Its packets go behind any that have the same deadline.
    void add(Tree& tree, Bucket bucket);

    // For these, the tree must not be empty.

    Bucket take_earliest(Tree& tree);

    /// A packet with the latest deadline.
    const Slot& latest(Tree tree) const;
    Slot* take_one_of_latest(Tree& tree);

private:
    struct Node {
        /// Which of the children there are.
        std::uint64_t occupied;
        /// The key of any bucket below it, and the bits in which all of those agree.
        std::uint64_t key;
        std::uint64_t shared_bits;
        /// Where the digit that picks a child starts.
        int shift;
        /// No two keys below it differ in the bits after that digit, so each child is one bucket
        /// whose key is known without a look at its packets.
        bool is_last_level;
        std::array<Tree, 64> children;

        std::size_t digit_of(std::uint64_t any) const { return any >> shift & 63; }
        int last_digit() const { return static_cast<int>(std::bit_width(occupied)) - 1; }
        bool ends_alike(std::uint64_t other) const {
            return ((other ^ key) & ((std::uint64_t{1} << shift) - 1)) == 0;
        }
        void adopt(std::uint64_t child_key, Tree child);
    };

    static std::uint64_t key_of(const Slot& slot);
    Slot& leaf_at(Tree tree) const;
    Node& node_at(Tree tree) const;
    void remove_child(Tree& parent, int digit);
    Tree fork(Tree one, std::uint64_t one_key, Tree other, std::uint64_t other_key);

    PacketPool& pool_;
    SparseArray<Node> nodes_;
    Index untouched_ = 0;
    /// Free nodes are linked by their first child.
    Tree free_ = Tree::empty;
};

}  // namespace hoplax::sched
