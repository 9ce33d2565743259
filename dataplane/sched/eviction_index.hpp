#pragma once

#include <algorithm>
#include <vector>

#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// The packets that a policy holds, in order of arrival, so that `front` and `random` overflow
/// work with any policy. One that is struck off stays in the policy's own queue, as a tombstone
/// that is passed over when its turn comes.
class EvictionIndex {
public:
    explicit EvictionIndex(std::size_t capacity) { entries_.reserve(2 * capacity + 2); }

    void add(const Packet& packet) {
        entries_.push_back({packet, true});
        ++present_;
    }

    /// Strikes off a packet whose turn has come. Returns false for a tombstone.
    bool check_out(const Packet& packet) {
        const auto found =
            std::ranges::lower_bound(entries_, packet, &Packet::arrived_before, &Entry::packet);
        if (found == entries_.end() || !found->is_present || packet.arrived_before(found->packet)) {
            --tombstones_;
            return false;
        }
        strike_off(*found);
        return true;
    }

    Packet evict_oldest() {
        while (!entries_[first_].is_present) {
            ++first_;
        }
        return evict(entries_[first_]);
    }

    /// `below(n)` gives a random number under n. At least half of the entries are present.
    template <class Below>
    Packet evict_any(Below below) {
        std::size_t index = 0;
        while (!entries_[index = below(entries_.size())].is_present) {
        }
        return evict(entries_[index]);
    }

    /// Clears the tombstones out of `queue` once they outnumber its packets.
    template <class Queue>
    void tidy(Queue& queue, Ticks now) {
        if (tombstones_ <= present_) {
            return;
        }
        tombstones_ += present_;
        pop_while(queue, now, [this](const Packet& /*packet*/) { return --tombstones_ != 0; });
        for (const Entry& entry : entries_) {
            if (entry.is_present) {
                queue.push(entry.packet);
            }
        }
    }

private:
    struct Entry {
        Packet packet;
        bool is_present;
    };

    Packet evict(Entry& entry) {
        const Packet packet = entry.packet;
        ++tombstones_;
        strike_off(entry);
        return packet;
    }

    void strike_off(Entry& entry) {
        entry.is_present = false;
        if (2 * --present_ < entries_.size()) {
            std::erase_if(entries_, [](const Entry& one) { return !one.is_present; });
            first_ = 0;
        }
    }

    std::vector<Entry> entries_;
    /// No entry before this one is present.
    std::size_t first_ = 0;
    std::size_t present_ = 0;
    std::size_t tombstones_ = 0;
};

}  // namespace hoplax::sched
