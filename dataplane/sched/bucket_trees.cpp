#include "dataplane/sched/bucket_trees.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::sched {
namespace {

using Tree = BucketTrees::Tree;

constexpr BucketTrees::Index node_flag = 1U << 31;

constexpr BucketTrees::Index bits_of(Tree tree) {
    return static_cast<BucketTrees::Index>(tree);
}

constexpr bool is_node(Tree tree) {
    return (bits_of(tree) & node_flag) != 0;
}

}  // namespace

inline void BucketTrees::Node::adopt(std::uint64_t child_key, Tree child) {
    occupied |= std::uint64_t{1} << digit_of(child_key);
    children[digit_of(child_key)] = child;
}

/// Keys have no sign, and the order of the deadlines.
inline std::uint64_t BucketTrees::key_of(const Slot& slot) {
    return static_cast<std::uint64_t>(slot.deadline) ^ std::uint64_t{1} << 63;
}

inline Slot& BucketTrees::leaf_at(Tree tree) const {
    return pool_[bits_of(tree)];
}

inline BucketTrees::Node& BucketTrees::node_at(Tree tree) const {
    return nodes_[bits_of(tree) - node_flag];
}

void BucketTrees::add(Tree& tree, Bucket bucket) {
    const std::uint64_t key = key_of(*bucket.last);
    const Tree leaf{pool_.index_of(bucket.last)};
    bucket.last->next = bucket.first;
    if (tree == Tree::empty) {
        tree = leaf;
        return;
    }
    Tree* place = &tree;
    bool is_same_key = false;
    while (is_node(*place)) {
        Node& node = node_at(*place);
        if (((key ^ node.key) & node.shared_bits) != 0) {
            *place = fork(*place, node.key, leaf, key);
            return;
        }
        is_same_key = node.is_last_level &= node.ends_alike(key);
        if ((node.occupied >> node.digit_of(key) & 1) == 0) {
            node.adopt(key, leaf);
            return;
        }
        place = &node.children[node.digit_of(key)];
    }
    if (Slot& other = leaf_at(*place); !is_same_key && key_of(other) != key) {
        *place = fork(*place, key_of(other), leaf, key);
    } else {
        std::swap(other.next, bucket.last->next);  // which makes two rings one
        *place = leaf;
    }
}

BucketTrees::Bucket BucketTrees::take_earliest(Tree& tree) {
    Tree* parent = nullptr;
    Tree* place = &tree;
    while (is_node(*place)) {
        Node& node = node_at(*place);
        parent = std::exchange(place, &node.children[std::countr_zero(node.occupied)]);
    }
    Slot* last = &leaf_at(std::exchange(*place, Tree::empty));
    if (parent != nullptr) {
        remove_child(*parent, std::countr_zero(node_at(*parent).occupied));
    }
    return {std::exchange(last->next, nullptr), last};
}

const Slot& BucketTrees::latest(Tree tree) const {
    while (is_node(tree)) {
        tree = node_at(tree).children[node_at(tree).last_digit()];
    }
    return leaf_at(tree);
}

Slot* BucketTrees::take_one_of_latest(Tree& tree) {
    Tree* parent = nullptr;
    Tree* place = &tree;
    while (is_node(*place)) {
        Node& node = node_at(*place);
        parent = std::exchange(place, &node.children[node.last_digit()]);
    }
    Slot* last = &leaf_at(*place);
    Slot* first = last->next;
    if (first != last) {
        last->next = first->next;
    } else if (parent != nullptr) {
        remove_child(*parent, node_at(*parent).last_digit());
    } else {
        tree = Tree::empty;
    }
    return first;
}

inline void BucketTrees::remove_child(Tree& parent, int digit) {
    Node& node = node_at(parent);
    node.occupied &= ~(std::uint64_t{1} << digit);
    const Tree earliest = node.children[std::countr_zero(node.occupied)];
    if (!is_node(earliest)) {
        __builtin_prefetch(&leaf_at(earliest));
    }
    if (std::has_single_bit(node.occupied)) {  // its one child takes its place
        node.children[0] = std::exchange(free_, std::exchange(parent, earliest));
    }
}

/// A node for the first digit in which the keys differ.
Tree BucketTrees::fork(Tree one, std::uint64_t one_key, Tree other, std::uint64_t other_key) {
    const Tree made = free_ == Tree::empty ? Tree{node_flag + untouched_++}
                                           : std::exchange(free_, node_at(free_).children[0]);
    // Digits end at bits 4, 10, 16 and so on, as the router's deadlines lie 2^16 ticks apart.
    const int end = (static_cast<int>(std::bit_width(one_key ^ other_key)) + 1) / 6 * 6 + 4;
    Node& node = node_at(made);
    node.occupied = 0;
    node.key = one_key;
    node.shared_bits = ~std::uint64_t{1} << (end - 1);
    node.shift = std::max(end - 6, 0);
    node.is_last_level = !is_node(one) && node.ends_alike(other_key);
    node.adopt(one_key, one);
    node.adopt(other_key, other);
    return made;
}

}  // namespace hoplax::sched
