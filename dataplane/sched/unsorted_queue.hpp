#pragma once

#include <algorithm>

#include "dataplane/sched/backlog.hpp"
#include "dataplane/sched/codel.hpp"
#include "dataplane/sched/store.hpp"
#include "os/prefetch.hpp"

namespace hoplax::sched {

struct UnsortedPacket {
    Packet* packet;
    std::uint64_t length;
};

/// Best effort that is not worth sorting into flows. While all that waits is gone in a moment, the
/// order of arrival is fair enough.
class UnsortedQueue {
public:
    /// Until then, it takes nothing.
    void size_for(const Settings& settings) {
        constexpr double most_bytes = 4096;
        const double bytes_in_target =
            static_cast<double>(settings.rate.value_or(Rate{1'000'000'000}).bits_per_second) / 8 *
            std::chrono::duration<double>(Codel::target_for(settings)).count();
        most_bytes_ = static_cast<std::uint16_t>(std::min(bytes_in_target / 8, most_bytes));
        most_ = static_cast<std::uint8_t>(std::min<std::size_t>(settings.limit, short_backlog));
    }

    bool empty() const { return size_ == 0; }
    std::size_t size() const { return size_; }

    /// Whether it has all of the best effort that is `waiting`, and has room for more.
    bool takes_more(Backlog waiting) const {
        return waiting.packets == size_ && size_ < most_ && waiting.bytes <= most_bytes_;
    }

    void push(Packet& packet, Store& store) {
        if (empty()) {
            ring_ = &store.unsorted_rings.take();
            first_ = 0;
        }
        at(first_ + size_++) = {&packet, packet.length};
    }

    /// As a policy's.
    template <class Take>
    [[gnu::always_inline]] void pop_while(Take& take, Store& store) {
        const UnsortedPacket* const entries = ring_->entries.data();
        std::size_t place = first_;
        for (bool wants_more = true; wants_more; ++place) {
            const UnsortedPacket& next = entries[place % short_backlog];
            wants_more = take(*next.packet, next.length);
        }
        first_ = static_cast<std::uint8_t>(place);
        size_ -= take.count();
        if (empty()) {
            store.unsorted_rings.give_back(*ring_);
        }
    }

    void prefetch_end() const {
        if (!empty()) {
            prefetch(&at(first_ + size_));
        }
    }

    /// It must not be empty.
    void prefetch_front() const {
        prefetch(&at(first_));
        prefetch(&at(first_ + 4));
        prefetch(&at(first_ + 8));
    }

private:
    UnsortedPacket& at(std::size_t place) const { return ring_->entries[place % short_backlog]; }

    /// It is another's while this is empty.
    ShortArray<UnsortedPacket>* ring_ = nullptr;
    std::uint16_t most_bytes_ = 0;
    std::uint8_t most_ = 0;
    std::uint8_t first_ = 0;
    std::uint8_t size_ = 0;
};

}  // namespace hoplax::sched
