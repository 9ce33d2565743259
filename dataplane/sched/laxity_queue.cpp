#include "dataplane/sched/laxity_queue.hpp"

namespace hoplax::sched {

std::uint64_t LaxityQueue::pop_laxest(std::span<Packet*> taken, Ticks now) {
    if (lanes_ != nullptr) {
        in_lanes_ -= taken.size();
        return lanes_->pop_laxest(taken, now);
    }
    std::span left = list_.sorted(now);
    std::uint64_t bytes = 0;
    for (Packet*& place : taken) {
        place = left.back().packet;
        bytes += left.back().length;
        left = left.first(left.size() - 1);
    }
    list_.keep(left, store_);
    return bytes;
}

void LaxityQueue::move_to_lanes(Ticks now) {
    lanes_ = &store_.laxity_lanes.take(store_.slots, store_.trees);
    in_lanes_ = list_.size();
    if (in_lanes_ == 0) {
        return;
    }
    for (const LaxityEntry& entry : list_.sorted(now)) {
        lanes_->push_each(
            {&entry.packet, 1}, [](const Packet& /*packet*/) {},
            [&](const Packet& /*packet*/) { return entry.divisor; });
    }
    list_.keep({}, store_);
}

}  // namespace hoplax::sched
