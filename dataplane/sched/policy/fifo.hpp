#pragma once

#include "dataplane/sched/policy/traits.hpp"
#include "dataplane/sched/slot_list.hpp"
#include "dataplane/sched/store.hpp"

namespace hoplax::sched {

/// The baseline: one plain queue for packets with and without a deadline.
class Fifo : public PolicyTraits {
public:
    static constexpr std::string_view name = "fifo";
    static constexpr bool holds_best_effort = true;

    explicit Fifo(Store& store) : pool_(store.slots) {}

    void push(Packet& packet) { list_.push_back(pool_.make(packet)); }
    const Packet& front(Ticks /*now*/) const { return *list_.front().packet; }

    template <class Take>
    [[gnu::always_inline]] void pop_while(Ticks /*now*/, Take& take) {
        for (bool wants_more = true; wants_more;) {
            const Slot& slot = list_.pop_front(pool_);
            wants_more = take(*slot.packet, slot.length);
        }
    }

    Packet& take(std::size_t place) { return *list_.take(place, pool_).packet; }

private:
    PacketPool& pool_;
    SlotList list_;
};

}  // namespace hoplax::sched
