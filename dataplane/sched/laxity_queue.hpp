#pragma once

#include "dataplane/sched/deadline_lanes.hpp"

namespace hoplax::sched {

/// Packets by least laxity over a divisor, evaluated at the moment of sending, exactly.
///
/// Among packets with one divisor, that order is by deadline and never changes, so only the heads
/// of deadline-ordered lanes need comparing. A burst leaves at one moment, so the heads are sorted
/// once for it, from the order that they had last time. Then the best lane sends until the second
/// best has the more urgent packet.
class LaxityQueue {
public:
    explicit LaxityQueue(std::size_t capacity) : lanes_(capacity) {}

    /// Packets come in order of arrival. `divisor` is from 1 to 127.
    [[gnu::always_inline]] void push(const Packet& packet, int divisor) {
        Lane& lane = lanes_.push(packet, divisor);
        if (lane.divisor == 0) [[unlikely]] {
            lane.divisor = static_cast<std::uint8_t>(divisor);
            known_[known_count_++] = &lane;
        }
        sorted_at_ = never;
    }

    /// Gives `take` the next packets until it returns false, as it must by the last.
    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks now, Take take) {
        if (sorted_at_ != now) {
            // A slow link takes one packet at a time, and for that a look at each head is cheaper.
            const auto alone = [](const Packet& /*next*/) { return false; };
            if (known_count_ <= few_lanes && !lanes_.pop_run(most_urgent(now), take, alone)) {
                return;
            }
            sort(now);
        }
        std::size_t count = head_count_;
        for (bool wants_more = true; wants_more;) {
            Lane& best = *heads_[count].lane;
            const Ticks bound = heads_[count - 1].laxity * best.divisor;
            const Ticks factor = heads_[count - 1].divisor;
            wants_more = lanes_.pop_run(best, take, [=](const Packet& next) {
                return (next.deadline - now) * factor < bound;
            });
            if (best.empty()) {
                --count;
            } else {
                insert(best, count, now);
            }
        }
        head_count_ = count;
    }

    /// Takes out the packets that would leave last, as many as `taken` has places. There must be
    /// more than that.
    void pop_laxest(std::span<Packet> taken, Ticks now);

private:
    static constexpr std::size_t few_lanes = 12;

    struct Head {
        Ticks laxity;
        Ticks divisor;
        Lane* lane;
    };

    /// Puts the lane's head at `place`, or as far before it as there are more urgent ones.
    [[gnu::always_inline]] void insert(Lane& lane, std::size_t place, Ticks now) {
        const Packet& packet = lanes_.front(lane);
        const Ticks laxity = packet.deadline - now;
        const Ticks divisor = lane.divisor;
        for (;; --place) {
            // laxity / divisor of the two, without the rounding of a division
            const Head& other = heads_[place - 1];
            const Ticks lead = other.laxity * divisor - laxity * other.divisor;
            if (lead > 0 || (lead == 0 && packet.arrived_before(lanes_.front(*other.lane)))) {
                break;
            }
            heads_[place] = other;
        }
        heads_[place] = {laxity, divisor, &lane};
    }

    Lane& most_urgent(Ticks now);
    void sort(Ticks now);

    DeadlineLanes lanes_;
    Ticks sorted_at_ = never;
    std::size_t head_count_ = 0;
    std::size_t known_count_ = 0;
    /// Of the lanes that have packets, with the most urgent last. Before them stands one with an
    /// infinite laxity per hop.
    std::array<Head, 1 + DeadlineLanes::most> heads_{Head{1, 0, nullptr}};
    /// Those lanes, and the ones that had packets lately, nearly in that order.
    std::array<Lane*, DeadlineLanes::most> known_;
};

}  // namespace hoplax::sched
