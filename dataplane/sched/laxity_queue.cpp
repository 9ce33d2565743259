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

/// As in `pop_while`, one lane gives packets until the next has a laxer one. Only a few lanes get a
/// turn, so they are not sorted. Laxities per hop are rounded here, by far less than a nanosecond.
void LaxityQueue::pop_laxest(std::span<Packet> taken, Ticks now) {
    constexpr double nothing = -std::numeric_limits<double>::infinity();
    const auto laxest_in = [&](const Lane& lane) {
        return static_cast<double>(lanes_.latest_deadline(lane) - now) / lane.divisor;
    };
    std::array<Lane*, DeadlineLanes::most> lanes;
    std::array<double, DeadlineLanes::most> laxities;
    std::size_t count = 0;
    for (Lane* lane : std::span(known_).first(known_count_)) {
        lanes[count] = lane;
        laxities[count] = laxest_in(*lane);
        count += lane->empty() ? 0 : 1;
    }
    while (!taken.empty()) {
        std::size_t place = 0;
        double most = nothing;
        double next_most = nothing;
        for (std::size_t i = 0; i < count; ++i) {
            place ^= (place ^ i) & -static_cast<std::size_t>(laxities[i] > most);  // with no branch
            next_most = std::max(next_most, std::min(most, laxities[i]));
            most = std::max(most, laxities[i]);
        }
        Lane& lane = *lanes[place];
        const Ticks bound = now + static_cast<Ticks>(std::max(next_most * lane.divisor, -0x1p62));
        taken = taken.subspan(lanes_.pop_latest_run(lane, bound, taken));
        laxities[place] = lane.empty() ? nothing : laxest_in(lane);
    }
    sorted_at_ = never;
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
