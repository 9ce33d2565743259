#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "dataplane/instant.hpp"

namespace hoplax {

/// A set of flows, known by their hashes, which each leaves a while after it was last added. All
/// workers share it, and write to it only a few times in that while for each flow.
///
/// It holds 10,000 flows with hardly a miss. Those that are in it keep their places, so a flood of
/// new ones can do no more than keep others out.
class RecentFlows {
public:
    /// A flow stays for at least `memory`, and at most a third longer.
    explicit RecentFlows(std::chrono::seconds memory)
        : least_(stamp_of(router_tick_rate.ticks(memory)) + 1), most_(least_ + least_ / 3) {}

    bool empty(sched::Ticks now) const {
        return left_until(last_end_.load(std::memory_order_relaxed), now) == 0;
    }

    bool has(std::uint64_t flow, sched::Ticks now) const {
        for (const Slot& slot : buckets_[flow % bucket_count]) {
            const std::uint64_t entry = slot.load(std::memory_order_relaxed);
            if (entry == 0) {  // nor has any later one ever been used
                break;
            }
            if ((entry ^ flow) >> 32 == 0 && left_until(entry, now) != 0) {
                return true;
            }
        }
        return false;
    }

    /// Returns whether it is new, and has found a place.
    bool add(std::uint64_t flow, sched::Ticks now) {
        Slot* vacant = nullptr;
        for (Slot& slot : buckets_[flow % bucket_count]) {
            const std::uint64_t entry = slot.load(std::memory_order_relaxed);
            const Stamp left = entry == 0 ? 0 : left_until(entry, now);
            if (left != 0 && (entry ^ flow) >> 32 == 0) {
                if (left < least_) {
                    write(slot, flow, now);
                }
                return false;
            }
            vacant = vacant == nullptr && left == 0 ? &slot : vacant;
        }
        if (vacant != nullptr) {
            write(*vacant, flow, now);
        }
        return vacant != nullptr;
    }

private:
    /// A time in 64ths of a second. It wraps.
    using Stamp = std::uint32_t;
    /// The upper half of a flow's hash, and the time at which it leaves.
    using Slot = std::atomic<std::uint64_t>;

    static constexpr std::size_t bucket_count = 1 << 14;

    static constexpr Stamp stamp_of(sched::Ticks ticks) { return static_cast<Stamp>(ticks >> 26); }

    /// Zero once it is past. Another worker's clock may be a little ahead.
    Stamp left_until(std::uint64_t end, sched::Ticks now) const {
        const Stamp left = static_cast<Stamp>(end) - stamp_of(now);
        return left <= 2 * most_ ? left : 0;
    }

    void write(Slot& slot, std::uint64_t flow, sched::Ticks now) {
        const Stamp end = stamp_of(now) + most_;
        slot.store(flow >> 32 << 32 | end, std::memory_order_relaxed);
        if (last_end_.load(std::memory_order_relaxed) != end) {
            last_end_.store(end, std::memory_order_relaxed);
        }
    }

    const Stamp least_;
    const Stamp most_;
    std::atomic<Stamp> last_end_{0};
    std::vector<std::array<Slot, 4>> buckets_{bucket_count};
};

}  // namespace hoplax
