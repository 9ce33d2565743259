#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <utility>

#include "dataplane/sched/bucket_trees.hpp"

namespace hoplax::sched {

/// A list of packets in order of deadline, and of arrival among equals.
struct Lane {
    Lane() = default;
    Lane(const Lane&) = delete;
    Lane& operator=(const Lane&) = delete;

    bool empty() const { return first == nullptr; }

    bool holds_one() const { return (end == &first->next) & (later == BucketTrees::Tree::empty); }

    void append(Slot* slot, Ticks deadline) {
        slot->back = end;
        *std::exchange(end, &slot->next) = slot;
        last_deadline = deadline;
    }

    Slot* first = nullptr;
    /// The link that takes the next packet, and the deadline that it took last.
    Slot** end = &first;
    Ticks last_deadline = never;
    /// Where the list is only the earliest bucket, this holds the others.
    BucketTrees::Tree later = BucketTrees::Tree::empty;
    std::uint8_t divisor = 0;
    // For the LaxityLanes.
    bool is_known = false;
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

    DeadlineLanes(PacketPool& pool, BucketTrees& trees);

    /// `joined` is told of each packet, and of the lane that took it.
    template <class DivisorOf, class Joined>
    [[gnu::always_inline]] void push_each(std::span<Packet* const> packets, DivisorOf divisor_of,
                                          Joined joined) {
        Packet* const* next = packets.data();
        for (Packet* const* const end = next + packets.size(); next != end; ++next) {
            // The inner loop calls nothing, so it has all the registers.
            std::uint16_t* hint = nullptr;
            for (PacketPool::Filler pool(pool_);;) {
                Packet& packet = **next;
                const Ticks deadline = packet.deadline;
                hint = &hint_for(deadline - packet.arrival,
                                 static_cast<std::size_t>(divisor_of(packet)));
                Lane& lane = *(lanes_.data() + *hint);
                if (deadline < lane.last_deadline) [[unlikely]] {
                    break;
                }
                lane.append(pool.make(packet), deadline);
                joined(packet, lane);
                if (++next == end) {
                    return;
                }
            }
            joined(**next, push_elsewhere(**next, *hint));
        }
    }

    /// It means nothing for an empty lane.
    Ticks latest_deadline(const Lane& lane) const {
        return lane.later == BucketTrees::Tree::empty ? lane.last_deadline
                                                      : trees_.latest(lane.later).deadline;
    }

    /// Gives `take` a packet with that deadline, and more from the back for as long as it returns
    /// true and theirs are after `bound`. Returns what `take` said last.
    template <class Take>
    [[gnu::always_inline]] bool pop_latest_run(Lane& lane, Ticks bound, Take& take) {
        bool wants_more = false;
        if (&lane == &group_of(lane.divisor).back()) [[unlikely]] {
            do {
                wants_more = take(pop_from_buckets(lane));
            } while (wants_more && !lane.empty() && latest_deadline(lane) > bound);
            return wants_more;
        }
        Slot* const last = Slot::owner_of(lane.end);
        Slot* cut = nullptr;
        Slot* kept = last;
        do {
            cut = kept;
            wants_more = take(*cut);
            kept = cut == lane.first ? cut : Slot::owner_of(cut->back);
        } while (wants_more && kept != cut && kept->deadline > bound);
        lane.end = kept == cut ? &lane.first : &kept->next;
        lane.last_deadline = kept->deadline;
        *lane.end = nullptr;
        pool_.release(cut, last);
        return wants_more;
    }

    /// Takes out the lane's first packet, and goes on for as long as `take` returns true for the
    /// packet taken and `is_next` for the deadline after it. Returns what `take` said last.
    template <class Take, class IsNext>
    [[gnu::always_inline]] bool pop_run(Lane& lane, Take& take, IsNext is_next) {
        Slot* last = nullptr;
        Slot* next = lane.first;
        bool wants_more = false;
        do {
            last = next;
            next = last->next;
            wants_more = take(*last->packet, last->length);
        } while (wants_more && next != nullptr && is_next(next->deadline));
        pool_.release(std::exchange(lane.first, next), last);
        if (next != nullptr) {
            __builtin_prefetch(next->next);  // for the lane's next turn
        } else if (lane.later == BucketTrees::Tree::empty) {
            lane.end = &lane.first;
        } else {
            refill(lane);
        }
        return wants_more;
    }

private:
    static constexpr std::size_t divisors = Hops::most + 1;
    static constexpr std::size_t hinted_laxities = 32;

    /// A divisor's lists, and then its buckets.
    using Group = std::span<Lane, lists + 1>;

    Group group_of(std::size_t divisor) {
        return Group(&lanes_[(divisor - 1) * Group::extent], Group::extent);
    }

    /// Packets of one budget come with about the same laxity, and go to the same list.
    std::uint16_t& hint_for(Ticks laxity, std::size_t divisor) {
        constexpr std::size_t step = 1 << 24;
        return hints_[static_cast<std::size_t>(laxity) / step % hinted_laxities * divisors +
                      divisor];
    }

    static std::size_t list_for(Group group, Ticks deadline);
    Lane& push_elsewhere(Packet& packet, std::uint16_t& hint);
    Lane& push_to_buckets(Lane& lane, Slot* slot);
    const Slot& pop_from_buckets(Lane& lane);
    void refill(Lane& lane);

    PacketPool& pool_;
    BucketTrees& trees_;
    std::array<Lane, most> lanes_;
    /// Places in `lanes_`, by laxity and divisor.
    std::array<std::uint16_t, hinted_laxities * divisors> hints_{};
};

}  // namespace hoplax::sched
