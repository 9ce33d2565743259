#pragma once

#include "dataplane/sched/packet_pool.hpp"

namespace hoplax::sched {

/// Slots of a PacketPool, one after another.
class SlotList {
public:
    bool empty() const { return first_ == nullptr; }
    const Slot& front() const { return *first_; }

    void push_back(Slot* slot) {
        (empty() ? first_ : last_->next) = slot;
        last_ = slot;
    }

    void push_front(Slot* slot) {
        last_ = empty() ? slot : last_;
        slot->next = std::exchange(first_, slot);
    }

    /// The slot goes back to the pool, and can be read until that fills another.
    const Slot& pop_front(PacketPool& pool) {
        Slot* slot = std::exchange(first_, first_->next);
        __builtin_prefetch(first_);
        pool.release(slot, slot);
        return *slot;
    }

    /// The same for the one that has `place` others before it, which takes as many steps.
    const Slot& take(std::size_t place, PacketPool& pool) {
        if (place == 0) {
            return pop_front(pool);
        }
        Slot* before = first_;
        while (--place != 0) {
            before = before->next;
        }
        Slot* slot = std::exchange(before->next, before->next->next);
        last_ = slot == last_ ? before : last_;
        pool.release(slot, slot);
        return *slot;
    }

private:
    Slot* first_ = nullptr;
    /// It means nothing while the list is empty.
    Slot* last_ = nullptr;
};

}  // namespace hoplax::sched
