#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <utility>

#include "dataplane/sched/packet.hpp"

namespace hoplax::sched {

/// Any number of earliest-deadline-first queues that share one fixed pool of nodes.
///
/// Each is a pairing heap (Fredman, Sedgewick, Sleator and Tarjan, 1986), so a packet costs
/// O(log n) amortised whatever the deadlines are. But real deadlines are a few rising runs, one for
/// each budget in use. So a heap remembers where its runs end, and hangs a packet below the end
/// that it follows. Such a heap is a few lists, and a packet costs O(1).
class DeadlineHeaps {
public:
    using Index = std::uint32_t;
    static constexpr Index none = ~Index{0};

    class Heap {
    public:
        bool empty() const { return root_ == none; }

    private:
        friend DeadlineHeaps;
        static constexpr std::size_t runs = 4;

        Index root_ = none;
        std::array<Index, runs> run_end_{none, none, none, none};
        std::array<Ticks, runs> run_deadline_{never, never, never, never};
    };

    /// Nodes are first touched when they are needed, so the pool takes only the memory it uses.
    explicit DeadlineHeaps(std::size_t capacity)
        : nodes_(std::make_unique_for_overwrite<Node[]>(capacity)) {}

    /// Packets come in order of arrival, and all the heaps together keep within the capacity.
    void push(Heap& heap, const Packet& packet) {
        const Index index =
            free_ == none ? untouched_++ : std::exchange(free_, nodes_[free_].sibling);
        nodes_[index] = {packet, none, none};

        std::size_t run = run_to_extend(heap, packet.deadline);
        if (run != Heap::runs) {
            adopt(heap.run_end_[run], index);
        } else {
            heap.root_ = heap.empty() ? index : meld(heap.root_, index);
            run = run_to_replace(heap);
        }
        heap.run_end_[run] = index;
        heap.run_deadline_[run] = packet.deadline;
    }

    const Packet& top(const Heap& heap) const { return nodes_[heap.root_].packet; }

    Packet pop(Heap& heap) {
        const Index index = heap.root_;
        for (std::size_t run = 0; run < Heap::runs; ++run) {
            heap.run_deadline_[run] = heap.run_end_[run] == index ? never : heap.run_deadline_[run];
        }
        const Index child = nodes_[index].child;
        heap.root_ = child == none || nodes_[child].sibling == none ? child : meld_siblings(child);
        release(index);
        return nodes_[index].packet;
    }

private:
    struct Node {
        Packet packet;
        Index child;
        Index sibling;
    };

    /// The run with the latest end that is not after `deadline`, which keeps the runs few.
    static std::size_t run_to_extend(const Heap& heap, Ticks deadline) {
        // Without branches, which would be mispredicted: the least gap wins, and its low bits name
        // the run. A run that ends later, or is vacant, has a gap that is negative, and so huge.
        constexpr std::uint64_t huge = std::uint64_t{1} << 60;
        std::uint64_t best = (huge - 1) << 3 | Heap::runs;
#pragma GCC unroll 4
        for (std::size_t run = 0; run < Heap::runs; ++run) {
            const auto gap = static_cast<std::uint64_t>(deadline) -
                             static_cast<std::uint64_t>(heap.run_deadline_[run]);
            best = std::min(best, std::min(gap, huge) << 3 | run);
        }
        return best & 7;
    }

    /// A vacant place, or else that of the run that is least likely to go on.
    static std::size_t run_to_replace(const Heap& heap) {
        std::size_t latest = 0;
        for (std::size_t run = 1; run < Heap::runs; ++run) {
            if (heap.run_deadline_[run] > heap.run_deadline_[latest]) {
                latest = run;
            }
        }
        return latest;
    }

    void release(Index index) {
        nodes_[index].sibling = std::exchange(free_, index);
    }

    void adopt(Index parent, Index child) {
        nodes_[child].sibling = std::exchange(nodes_[parent].child, child);
    }

    Index meld(Index first, Index second) {
        const Packet& a = nodes_[first].packet;
        const Packet& b = nodes_[second].packet;
        if (a.deadline != b.deadline ? b.deadline < a.deadline : b.arrived_before(a)) {
            std::swap(first, second);
        }
        adopt(first, second);
        return first;
    }

    /// Melds neighbours in pairs, then the pairs from last to first.
    Index meld_siblings(Index next) {
        Index pairs = none;
        while (next != none) {
            Index pair = next;
            next = nodes_[pair].sibling;
            if (next != none) {
                const Index partner = std::exchange(next, nodes_[next].sibling);
                pair = meld(pair, partner);
            }
            nodes_[pair].sibling = std::exchange(pairs, pair);
        }
        Index root = none;
        while (pairs != none) {
            const Index pair = std::exchange(pairs, nodes_[pairs].sibling);
            root = root == none ? pair : meld(root, pair);
        }
        return root;
    }

    std::unique_ptr<Node[]> nodes_;
    Index untouched_ = 0;
    Index free_ = none;
};

}  // namespace hoplax::sched
