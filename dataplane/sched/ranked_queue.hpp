#pragma once

#include "dataplane/sched/store.hpp"

namespace hoplax::sched {

/// Packets by a rank that is fixed when they arrive: the lowest first, and of equals the earliest.
/// It is a skew heap, which needs no array of its own.
class RankedQueue {
public:
    struct Entry {
        std::int64_t rank;
        Packet* packet;
    };

    explicit RankedQueue(Store& store) : pool_(store.slots) {}

    void push(std::int64_t rank, Packet& packet) {
        Slot* slot = pool_.make(packet);
        slot->deadline = rank;
        slot->child = nullptr;
        top_ = merge(top_, slot);
    }

    Entry pop() {
        Slot* slot = std::exchange(top_, merge(top_->child, top_->next));
        pool_.release(slot, slot);
        return {slot->deadline, slot->packet};
    }

    const Packet& front() const { return *top_->packet; }

private:
    static bool goes_before(const Slot& one, const Slot& other) {
        return one.deadline != other.deadline ? one.deadline < other.deadline
                                              : one.packet->arrived_before(*other.packet);
    }

    static Slot* merge(Slot* one, Slot* other) {
        Slot* top = nullptr;
        Slot** link = &top;
        while (one != nullptr && other != nullptr) {
            if (goes_before(*other, *one)) {
                std::swap(one, other);
            }
            *link = one;
            link = &one->child;
            one = std::exchange(one->next, one->child);
        }
        *link = one != nullptr ? one : other;
        return top;
    }

    PacketPool& pool_;
    Slot* top_ = nullptr;
};

}  // namespace hoplax::sched
