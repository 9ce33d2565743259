#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "dataplane/sched/bucket_trees.hpp"

namespace hoplax::sched {

/// A list of packets in order of deadline, and of arrival among equals.
struct Lane {
    using Index = PacketPool::Index;

    Lane() = default;
    Lane(const Lane&) = delete;
    Lane& operator=(const Lane&) = delete;

    bool empty() const { return first == PacketPool::none; }

    Index first = PacketPool::none;
    /// Where the list is only the earliest bucket, this holds the others.
    BucketTrees::Tree later = BucketTrees::Tree::empty;
    /// The link that takes the next packet, and the deadline that it took last.
    Index* end = &first;
    Ticks last_deadline = never;
    // For the LaxityQueue.
    std::uint8_t divisor = 0;
    std::uint8_t idle = 0;
};

/// Keeps packets in lanes, apart for each divisor.
///
/// Real deadlines come as a few rising runs, one for each budget in use. Each divisor has three
/// plain lists for those, and a lane of buckets for whatever fits none.
class DeadlineLanes {
public:
    static constexpr std::size_t lists = 3;
    static constexpr std::size_t most = (lists + 1) * Hops::most;

    explicit DeadlineLanes(std::size_t capacity) : pool_(capacity), trees_(pool_, capacity) {}

    /// Returns the lane that took it.
    [[gnu::always_inline]] Lane& push(const Packet& packet, int divisor) {
        Group& group = groups_[divisor];
        const Ticks deadline = packet.deadline;
        // Packets of one budget come with about the same laxity, and go to the same list.
        std::uint8_t& hint = group.hints[static_cast<std::size_t>(deadline - packet.arrival) /
                                         hint_ticks % group.hints.size()];
        const Index index = pool_.make(packet);
        Lane* lane = &group.lanes[hint];
        if (deadline < lane->last_deadline) [[unlikely]] {
            const std::size_t list = list_for(group, deadline);
            if (list == lists) {
                return push_to_buckets(group.lanes.back(), index);
            }
            lane = &group.lanes[hint = static_cast<std::uint8_t>(list)];
        }
        append(*lane, index, deadline);
        return *lane;
    }

    /// It means nothing for an empty lane.
    Ticks latest_deadline(const Lane& lane) const {
        return lane.later == BucketTrees::Tree::empty ? lane.last_deadline
                                                      : pool_[trees_.latest(lane.later)].deadline;
    }

    /// Takes out a packet with that deadline, and more from the back while theirs are after
    /// `bound`. Returns how many of the places it filled, which is at least one.
    std::size_t pop_latest_run(Lane& lane, Ticks bound, std::span<Packet> taken);

    const Packet& front(const Lane& lane) const { return pool_[lane.first]; }

    bool holds_one(const Lane& lane) const {
        return (lane.end == &pool_.next(lane.first)) & (lane.later == BucketTrees::Tree::empty);
    }

    /// Takes out the lane's first packet, and goes on for as long as `take` returns true for the
    /// packet taken and `is_next` for the one after it. Returns what `take` said last.
    template <class Take, class IsNext>
    [[gnu::always_inline]] bool pop_run(Lane& lane, Take& take, IsNext is_next) {
        Index last = 0;
        Index next = lane.first;
        bool wants_more = false;
        do {
            last = next;
            next = pool_.next(last);
            wants_more = take(pool_[last]);
        } while (wants_more && next != none && is_next(pool_[next]));
        pool_.release(std::exchange(lane.first, next), last);
        lane.end = next == none ? &lane.first : lane.end;
        if (lane.later != BucketTrees::Tree::empty && next == none) [[unlikely]] {
            refill(lane);
        }
        return wants_more;
    }

private:
    using Index = PacketPool::Index;
    static constexpr Index none = PacketPool::none;
    static constexpr std::size_t hint_ticks = 1 << 24;

    struct Group {
        /// The lists, and then the buckets.
        std::array<Lane, lists + 1> lanes;
        std::array<std::uint8_t, 32> hints{};
    };

    void append(Lane& lane, Index index, Ticks deadline) {
        pool_.previous(index) = pool_.owner_of(lane.end);
        *std::exchange(lane.end, &pool_.next(index)) = index;
        lane.last_deadline = deadline;
    }

    static std::size_t list_for(const Group& group, Ticks deadline);
    Lane& push_to_buckets(Lane& lane, Index index);
    Index pop_from_buckets(Lane& lane);
    void refill(Lane& lane);

    PacketPool pool_;
    BucketTrees trees_;
    std::array<Group, Hops::most + 1> groups_;
};

}  // namespace hoplax::sched
