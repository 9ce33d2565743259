#pragma once

#include <algorithm>
#include <vector>

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// Packets by a rank that is fixed when they arrive: the lowest first, and of equals the earliest.
class RankedQueue {
public:
    struct Entry {
        std::int64_t rank;
        Packet* packet;
    };

    explicit RankedQueue(std::size_t capacity) { heap_.reserve(capacity); }

    void push(std::int64_t rank, Packet& packet) {
        heap_.push_back({rank, &packet});
        std::ranges::push_heap(heap_, GoesAfter());
    }

    Entry pop() {
        std::ranges::pop_heap(heap_, GoesAfter());
        const Entry entry = heap_.back();
        heap_.pop_back();
        return entry;
    }

private:
    struct GoesAfter {
        bool operator()(const Entry& a, const Entry& b) const {
            return a.rank != b.rank ? a.rank > b.rank : b.packet->arrived_before(*a.packet);
        }
    };

    std::vector<Entry> heap_;
};

}  // namespace hoplax::sched
