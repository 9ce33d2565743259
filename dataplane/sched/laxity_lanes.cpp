#include "dataplane/sched/laxity_lanes.hpp"

namespace hoplax::sched {

/// The caller takes one packet from it. Lanes that are empty, or will be then, are forgotten.
Lane& LaxityLanes::most_urgent(Ticks now) {
    Head best = heads_.front();
    std::size_t place = 0;
    std::size_t count = known_count_;
    for (std::size_t i = 0; i < count;) {
        Lane& lane = *known_[i];
        if (lane.empty()) [[unlikely]] {
            lane.is_known = false;
            known_[i] = known_[--count];
            continue;
        }
        const Ticks laxity = lane.first->deadline - now;
        const Ticks divisor = lane.divisor;
        Ticks lead = best.laxity * divisor - laxity * best.divisor;
        if (lead == 0) [[unlikely]] {
            lead = came_first(lane, *known_[place]) ? 1 : 0;
        }
        const Ticks wins = -lead >> 63;  // a mask, since a branch would be mispredicted
        best.laxity ^= (best.laxity ^ laxity) & wins;
        best.divisor ^= (best.divisor ^ divisor) & wins;
        place ^= (place ^ i++) & static_cast<std::size_t>(wins);
    }
    // Without a branch again, it is forgotten now if its packet is its last.
    Lane& lane = *known_[place];
    const bool is_spent = lane.holds_one();
    known_count_ = count - (is_spent ? 1 : 0);
    known_[place] = known_[is_spent ? known_count_ : place];
    lane.is_known = !is_spent;
    sorted_at_ = never;
    return lane;
}

/// As in `pop_while`, the lanes are sorted once, and one gives packets until the next has a laxer
/// one. Laxities per hop are rounded here, by far less than a nanosecond.
std::uint64_t LaxityLanes::pop_laxest(std::span<Packet*> taken, Ticks now) {
    struct Tail {
        double laxity;
        /// In `known_`. Of equals, the first gives way first.
        Lane* const* place;
    };
    // The laxest is last, and before them all stands one that nothing passes.
    std::array<Tail, 1 + DeadlineLanes::most> tails;
    tails[0] = {-std::numeric_limits<double>::infinity(), nullptr};
    const auto insert_tail = [&](Lane* const* place, Tail* at) {
        const double laxity =
            static_cast<double>(lanes_.latest_deadline(**place) - now) / (*place)->divisor;
        for (; laxity <= at[-1].laxity && (laxity < at[-1].laxity || place > at[-1].place); --at) {
            *at = at[-1];
        }
        *at = {laxity, place};
    };
    Tail* top = tails.data();
    for (Lane* const* place = known_.data() + known_count_; place-- != known_.data();) {
        if (!(*place)->empty()) {
            insert_tail(place, ++top);
        }
    }
    std::uint64_t bytes = 0;
    auto take = [&bytes, end = taken.begin(), last = taken.end()](const Slot& slot) mutable {
        bytes += slot.length;
        *end = slot.packet;
        return ++end != last;
    };
    for (bool wants_more = !taken.empty(); wants_more;) {
        Lane& lane = **top->place;
        const Ticks bound =
            now + static_cast<Ticks>(std::max(top[-1].laxity * lane.divisor, -0x1p62));
        wants_more = lanes_.pop_latest_run(lane, bound, take);
        if (lane.empty()) {
            --top;
        } else {
            insert_tail(top->place, top);
        }
    }
    sorted_at_ = never;
    return bytes;
}

void LaxityLanes::sort(Ticks now) {
    constexpr std::uint8_t patience = 8;
    Lane** kept = known_.data();
    Head* top = heads_.data();
    bool is_reordered = false;
    for (Lane* lane : std::span(known_).first(known_count_)) {
        if (!lane->empty()) {
            lane->idle = 0;
            ++top;
            is_reordered |= insert(*lane, top, now) != top;
        } else if (++lane->idle == patience) {
            lane->is_known = false;
            lane->idle = 0;
            continue;
        }
        *kept++ = lane;
    }
    known_count_ = static_cast<std::size_t>(kept - known_.data());
    // Idle lanes keep their places, since that is where they belong when they have packets again.
    const Head* head = heads_.data();
    for (Lane*& lane : std::span(known_).first(is_reordered ? known_count_ : 0)) {
        const bool has_head = lane->idle == 0;
        head += has_head ? 1 : 0;
        lane = has_head ? head->lane : lane;
    }
    top_ = top;
    sorted_at_ = now;
}

}  // namespace hoplax::sched
