#include "dataplane/sched/laxity_queue.hpp"

namespace hoplax::sched {

/// The caller takes one packet from it. Lanes that are empty, or will be then, are forgotten.
Lane& LaxityQueue::most_urgent(Ticks now) {
    Head best = heads_.front();
    std::size_t place = 0;
    std::size_t count = known_count_;
    for (std::size_t i = 0; i < count;) {
        Lane& lane = *known_[i];
        if (lane.empty()) [[unlikely]] {
            lane.divisor = 0;
            known_[i] = known_[--count];
            continue;
        }
        const Packet& packet = lanes_.front(lane);
        const Ticks laxity = packet.deadline - now;
        const Ticks divisor = lane.divisor;
        Ticks lead = best.laxity * divisor - laxity * best.divisor;
        if (lead == 0) [[unlikely]] {
            lead = packet.arrived_before(lanes_.front(*known_[place])) ? 1 : 0;
        }
        const Ticks wins = -lead >> 63;  // a mask, since a branch would be mispredicted
        best.laxity ^= (best.laxity ^ laxity) & wins;
        best.divisor ^= (best.divisor ^ divisor) & wins;
        place ^= (place ^ i++) & static_cast<std::size_t>(wins);
    }
    // Without a branch again, it is forgotten now if its packet is its last.
    Lane& lane = *known_[place];
    const bool is_spent = lanes_.holds_one(lane);
    known_count_ = count - (is_spent ? 1 : 0);
    known_[place] = known_[is_spent ? known_count_ : place];
    lane.divisor = is_spent ? 0 : lane.divisor;
    sorted_at_ = never;
    return lane;
}

LaxityQueue::Head LaxityQueue::laxest(Ticks now) const {
    Head worst{-1, 0, nullptr};  // an infinitely urgent one
    for (Lane* lane : std::span(known_).first(known_count_)) {
        if (!lane->empty()) {
            const Head tail{lanes_.latest_deadline(*lane) - now, lane->divisor, lane};
            worst = tail.laxity * worst.divisor > worst.laxity * tail.divisor ? tail : worst;
        }
    }
    return worst;
}

void LaxityQueue::sort(Ticks now) {
    constexpr std::uint8_t patience = 8;
    std::array<std::uint16_t, DeadlineLanes::most> places;
    std::size_t kept = 0;
    std::size_t heads = 0;
    for (std::size_t i = 0, count = known_count_; i < count; ++i) {
        Lane& lane = *known_[i];
        if (!lane.empty()) {
            lane.idle = 0;
            places[heads] = static_cast<std::uint16_t>(kept);
            insert(lane, ++heads, now);
        } else if (++lane.idle == patience) {
            lane.divisor = lane.idle = 0;
            continue;
        }
        known_[kept++] = &lane;
    }
    for (std::size_t i = 0; i < heads; ++i) {
        known_[places[i]] = heads_[1 + i].lane;
    }
    known_count_ = kept;
    head_count_ = heads;
    sorted_at_ = now;
}

}  // namespace hoplax::sched
