#include "dataplane/sched/laxity_queue.hpp"

namespace hoplax::sched {

std::uint64_t LaxityQueue::pop_laxest(std::span<Packet*> taken, Ticks now) {
    size_ -= taken.size();
    if (lanes_ != nullptr) {
        return lanes_->pop_laxest(taken, now);
    }
    std::uint64_t bytes = 0;
    for (Packet*& place : taken) {
        const LaxityList::Entry last = list_->take(list_->laxest(now));
        place = last.packet;
        bytes += last.length;
    }
    return bytes;
}

void LaxityQueue::move_to_lanes() {
    lanes_ = &store_.laxity_lanes.take(store_.slots, store_.trees);
    if (list_ == nullptr) {
        return;
    }
    for (const LaxityList::Entry& entry : list_->entries()) {
        lanes_->push_each(
            {&entry.packet, 1}, [](const Packet& /*packet*/) {},
            [&](const Packet& /*packet*/) { return entry.divisor; });
    }
    list_->clear();
    store_.laxity_lists.give_back(*std::exchange(list_, nullptr));
}

}  // namespace hoplax::sched
