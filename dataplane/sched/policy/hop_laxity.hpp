#pragma once

#include <array>

#include "dataplane/sched/deadline_heaps.hpp"
#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Least laxity per remaining hop, evaluated at the moment of sending.
///
/// Among packets with one hop count, that order is by deadline and never changes. So each count
/// has a heap, and only the heads of those in use are compared. A burst is sent at one moment, so
/// the heads are sorted once for it, and after that only the one that was taken moves.
class HopLaxity : public PolicyTraits {
public:
    static constexpr std::string_view name = "hl";

    explicit HopLaxity(std::size_t capacity) : pool_(capacity) {}

    void push(const Packet& packet) {
        const int hops = packet.divisor();
        if (heaps_[hops].empty()) {
            counts_[in_use_++] = hops;
            head_[hops] = never;
        }
        pool_.push(heaps_[hops], packet);
        head_[hops] = std::min(head_[hops], packet.deadline);
        sorted_at_ = never;
    }

    Packet pop(Ticks now) {
        if (sorted_at_ != now) {
            for (std::size_t place = 1; place < in_use_; ++place) {
                sink(place, now);
            }
            sorted_at_ = now;
        }
        const int hops = counts_[in_use_ - 1];
        const Packet packet = pool_.pop(heaps_[hops]);
        if (heaps_[hops].empty()) {
            --in_use_;
        } else {
            head_[hops] = pool_.top(heaps_[hops]).deadline;
            sink(in_use_ - 1, now);
        }
        return packet;
    }

private:
    /// Moves a count towards the front of `counts_`, past those that are more urgent.
    void sink(std::size_t place, Ticks now) {
        const int hops = counts_[place];
        for (; place > 0 && goes_before(counts_[place - 1], hops, now); --place) {
            counts_[place] = counts_[place - 1];
        }
        counts_[place] = hops;
    }

    bool goes_before(int hops, int other, Ticks now) const {
        // laxity / hops of the two, without the rounding of a division
        const Ticks own = (head_[hops] - now) * other;
        const Ticks others = (head_[other] - now) * hops;
        return own != others ? own < others
                             : pool_.top(heaps_[hops]).arrived_before(pool_.top(heaps_[other]));
    }

    DeadlineHeaps pool_;
    Ticks sorted_at_ = never;
    std::size_t in_use_ = 0;
    /// The hop counts in use, with the most urgent last.
    std::array<int, Hops::most> counts_{};
    /// By hop count: the earliest deadline, and all the packets.
    std::array<Ticks, Hops::most + 1> head_{};
    std::array<DeadlineHeaps::Heap, Hops::most + 1> heaps_;
};

}  // namespace hoplax::sched
