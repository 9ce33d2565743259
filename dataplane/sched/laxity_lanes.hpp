#pragma once

#include "dataplane/sched/deadline_lanes.hpp"

namespace hoplax::sched {

/// The packets of a long LaxityQueue.
///
/// Among packets with one divisor, the order is by deadline and never changes, so only the heads
/// of deadline-ordered lanes need comparing. A burst leaves at one moment, so the heads are sorted
/// once for it, from the order that they had last time. Then the best lane sends until the second
/// best has the more urgent packet.
class LaxityLanes {
public:
    LaxityLanes(PacketPool& pool, BucketTrees& trees) : lanes_(pool, trees) {}

    template <class Note, class DivisorOf>
    [[gnu::always_inline]] void push_each(std::span<Packet* const> packets, Note note,
                                          DivisorOf divisor_of) {
        lanes_.push_each(packets, divisor_of, [&](const Packet& packet, Lane& lane) {
            note(packet);
            if (!lane.is_known) [[unlikely]] {
                lane.is_known = true;
                known_[known_count_++] = &lane;
            }
        });
        sorted_at_ = never;
    }

    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks now, Take& take) {
        if (sorted_at_ != now) {
            // A slow link takes one packet at a time, and for that a look at each head is cheaper.
            const auto alone = [](Ticks /*second*/) { return false; };
            if (known_count_ <= few_lanes && !lanes_.pop_run(most_urgent(now), take, alone)) {
                return;
            }
            sort(now);
        }
        Head* top = top_;
        for (bool wants_more = true; wants_more;) {
            Lane& best = *top->lane;
            const Ticks bound = top[-1].laxity * top->divisor;
            const Ticks factor = top[-1].divisor;
            wants_more = lanes_.pop_run(best, take,
                                        [=](Ticks then) { return (then - now) * factor < bound; });
            if (best.empty()) {
                --top;
            } else {
                insert(best, top, now);
            }
        }
        top_ = top;
    }

    const Packet& front(Ticks now) {
        if (sorted_at_ != now) {
            sort(now);
        }
        return *top_->lane->first->packet;
    }

    std::uint64_t pop_laxest(std::span<Packet*> taken, Ticks now);

    /// For its arena.
    LaxityLanes* next = nullptr;

private:
    static constexpr std::size_t few_lanes = 12;

    struct Head {
        Ticks laxity;
        Ticks divisor;
        Lane* lane;
    };

    /// Puts the lane's head at `place`, or as far before it as there are more urgent ones.
    /// Returns where that is.
    [[gnu::always_inline]] static Head* insert(Lane& lane, Head* place, Ticks now) {
        const Ticks laxity = lane.first->deadline - now;
        const Ticks divisor = lane.divisor;
        for (;; --place) {
            // laxity / divisor of the two, without the rounding of a division
            const Head& other = place[-1];
            const Ticks lead = other.laxity * divisor - laxity * other.divisor;
            if (lead > 0) [[likely]] {
                break;
            }
            if (lead == 0 && came_first(lane, *other.lane)) {
                break;
            }
            *place = other;
        }
        *place = {laxity, divisor, &lane};
        return place;
    }

    /// Of their first packets. Only such a tie needs the records.
    static bool came_first(const Lane& one, const Lane& other) {
        return one.first->packet->arrived_before(*other.first->packet);
    }

    Lane& most_urgent(Ticks now);
    void sort(Ticks now);

    DeadlineLanes lanes_;
    Ticks sorted_at_ = never;
    /// The last of the heads.
    Head* top_ = nullptr;
    std::size_t known_count_ = 0;
    /// Of the lanes that have packets, with the most urgent last. Before them stands one with an
    /// infinite laxity per hop.
    std::array<Head, 1 + DeadlineLanes::most> heads_{Head{1, 0, nullptr}};
    /// Those lanes, and the ones that had packets lately, nearly in that order.
    std::array<Lane*, DeadlineLanes::most> known_;
};

}  // namespace hoplax::sched
