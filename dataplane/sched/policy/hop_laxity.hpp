#pragma once

#include <array>
#include <string_view>

#include "dataplane/sched/deadline_heaps.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Least laxity per remaining hop, evaluated at the moment of sending.
///
/// Among packets with one hop count, that order is by deadline and never changes. So each count
/// has a heap, and only the heads of those in use are compared.
class HopLaxity : public PolicyTraits {
public:
    static constexpr std::string_view name = "hl";

    explicit HopLaxity(std::size_t capacity) : pool_(capacity) {}

    void push(const Packet& packet) {
        const int hops = packet.divisor();
        Lane& lane = lanes_[hops];
        if (lane.heap.empty()) {
            lane.head = heads_in_use_++;
        }
        pool_.push(lane.heap, packet);
        heads_[lane.head] = {pool_.top(lane.heap).deadline, hops};
    }

    Packet pop(Ticks now) {
        Head& head = heads_[most_urgent(now)];
        Lane& lane = lanes_[head.hops];
        const Packet packet = pool_.pop(lane.heap);
        if (lane.heap.empty()) {
            head = heads_[--heads_in_use_];
            lanes_[head.hops].head = lane.head;
        } else {
            head.deadline = pool_.top(lane.heap).deadline;
        }
        return packet;
    }

private:
    struct Lane {
        DeadlineHeaps::Heap heap;
        std::size_t head = 0;
    };

    struct Head {
        Ticks deadline;
        Ticks hops;
    };

    std::size_t most_urgent(Ticks now) const {
        std::size_t best = 0;
        for (std::size_t i = 1; i < heads_in_use_; ++i) {
            // laxity / hops of the two, without the rounding of a division
            const Ticks challenger = (heads_[i].deadline - now) * heads_[best].hops;
            const Ticks holder = (heads_[best].deadline - now) * heads_[i].hops;
            if (challenger < holder ||
                (challenger == holder && first_of(i).arrived_before(first_of(best)))) {
                best = i;
            }
        }
        return best;
    }

    const Packet& first_of(std::size_t head) const {
        return pool_.top(lanes_[heads_[head].hops].heap);
    }

    DeadlineHeaps pool_;
    std::size_t heads_in_use_ = 0;
    std::array<Head, Hops::most> heads_{};
    std::array<Lane, Hops::most + 1> lanes_;
};

}  // namespace hoplax::sched
