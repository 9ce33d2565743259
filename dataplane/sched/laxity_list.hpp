#pragma once

#include <algorithm>
#include <array>
#include <span>

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// The packets of a short LaxityQueue, in order of arrival. So few are quickest to scan.
class LaxityList {
public:
    static constexpr std::size_t most = 32;

    struct Entry {
        Ticks deadline;
        Packet* packet;
        std::uint32_t divisor;
        std::uint32_t length;
    };

    std::span<const Entry> entries() const { return {entries_.data(), size_}; }
    void clear() { size_ = 0; }

    void push(Packet& packet, int divisor) {
        entries_[size_++] = {packet.deadline, &packet, static_cast<std::uint32_t>(divisor),
                             packet.length};
    }

    // For these, it must not be empty.

    /// Of equals, the earliest.
    const Entry& most_urgent(Ticks now) const {
        const Entry* best = entries_.data();
        for (const Entry& other : entries().subspan(1)) {
            best = goes_before(other, *best, now) ? &other : best;
        }
        return *best;
    }

    /// Of equals, the latest.
    const Entry& laxest(Ticks now) const {
        const Entry* worst = entries_.data();
        for (const Entry& other : entries().subspan(1)) {
            worst = goes_before(other, *worst, now) ? worst : &other;
        }
        return *worst;
    }

    Entry take(const Entry& entry) {
        const Entry taken = entry;
        --size_;
        for (auto place = static_cast<std::size_t>(&entry - entries_.data()); place < size_;
             ++place) {
            entries_[place] = entries_[place + 1];
        }
        return taken;
    }

    /// For its arena.
    LaxityList* next = nullptr;

private:
    static bool goes_before(const Entry& one, const Entry& other, Ticks now) {
        return (one.deadline - now) * other.divisor < (other.deadline - now) * one.divisor;
    }

    std::size_t size_ = 0;
    std::array<Entry, most> entries_;
};

}  // namespace hoplax::sched
