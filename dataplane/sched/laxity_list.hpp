#pragma once

#include <algorithm>
#include <span>

#include "dataplane/sched/store.hpp"
#include "os/prefetch.hpp"

namespace hoplax::sched {

struct LaxityEntry {
    Ticks deadline;
    Packet* packet;
    std::uint32_t divisor;
    std::uint32_t length;

    /// Above zero if it is more urgent than the other.
    Ticks lead_over(const LaxityEntry& other, Ticks now) const {
        return (other.deadline - now) * divisor - (deadline - now) * other.divisor;
    }
};

/// The packets of a short LaxityQueue. Their order changes little from one look to the next, so
/// each look sorts them by insertion.
class LaxityList {
public:
    std::size_t size() const { return size_; }

    /// Returns whether it is more urgent than the first at the last look, or is alone.
    bool push(Packet& packet, int divisor, Store& store) {
        array_ = size_ != 0 ? array_ : &store.laxity_lists.take();
        LaxityEntry& added = array_->entries[size_++];
        added = {packet.deadline, &packet, static_cast<std::uint32_t>(divisor), packet.length};
        return (size_ == 1) | (added.lead_over(array_->entries[0], packet.arrival) > 0);
    }

    /// The most urgent first, and of equals the earliest. It must not be empty.
    std::span<const LaxityEntry> sorted(Ticks now) {
        LaxityEntry* const first = array_->entries.data();
        for (LaxityEntry* next = first + 1; next != first + size_; ++next) {
            if (goes_before(*next, next[-1], now)) {
                const LaxityEntry entry = *next;
                LaxityEntry* place = next;
                do {
                    *place = place[-1];
                } while (--place != first && goes_before(entry, place[-1], now));
                *place = entry;
            }
        }
        return {first, size_};
    }

    /// Keeps only this part of what it has just given as `sorted`.
    void keep(std::span<const LaxityEntry> part, Store& store) {
        size_ = part.size();
        if (part.empty()) {
            store.laxity_lists.give_back(*array_);
        } else if (part.data() != array_->entries.data()) {
            std::copy(part.begin(), part.end(), array_->entries.begin());
        }
    }

    void prefetch_ends() const {
        if (size_ != 0) {
            prefetch(array_->entries.data());
            prefetch(array_->entries.data() + size_);
        }
    }
    void prefetch_all() const {
        for (std::size_t i = 0; i < size_; i += 8) {
            prefetch(&array_->entries[i], 3);
        }
    }

private:
    /// Equals with one divisor have never changed places, so only another tie needs the records.
    static bool goes_before(const LaxityEntry& later, const LaxityEntry& other, Ticks now) {
        const Ticks lead = later.lead_over(other, now);
        if (lead == 0 && later.divisor != other.divisor) [[unlikely]] {
            return later.packet->arrived_before(*other.packet);
        }
        return lead > 0;
    }

    /// It is another's while this is empty.
    ShortArray<LaxityEntry>* array_ = nullptr;
    std::size_t size_ = 0;
};

}  // namespace hoplax::sched
