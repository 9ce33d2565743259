#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "dataplane/sched/packet_pool.hpp"

namespace hoplax::sched {

/// Packets by least laxity over a divisor, evaluated at the moment of sending, exactly.
///
/// Among packets with one divisor, that order is by deadline and never changes, so only the heads
/// of deadline-ordered lanes need comparing. Real deadlines come as a few rising runs, one for each
/// budget in use: each divisor has three plain lists for those, and a heap for whatever fits none.
/// A burst leaves at one moment, so the lanes are sorted once for it, from the order that they had
/// last time. A slow link takes one packet at a time, and for that a look at each head is cheaper.
class LaxityQueue {
public:
    explicit LaxityQueue(std::size_t capacity) : pool_(capacity) {}
    LaxityQueue(const LaxityQueue&) = delete;
    LaxityQueue& operator=(const LaxityQueue&) = delete;

    /// Packets come in order of arrival. `divisor` is from 1 to 127.
    [[gnu::always_inline]] void push(const Packet& packet, int divisor) {
        Lanes& lanes = lanes_[divisor];
        Lane& lane = lane_for(lanes, packet.deadline);
        const Index index = pool_.make(packet);
        if (&lane != &lanes.back()) [[likely]] {
            *std::exchange(lane.end, &pool_[index].next) = index;
            lane.last_deadline = packet.deadline;
        } else {
            lane.first = lane.first == none ? index : pool_.meld(lane.first, index);
        }
        if (lane.divisor == 0) [[unlikely]] {
            lane.divisor = static_cast<std::uint8_t>(divisor);
            lane.is_heap = &lane == &lanes.back();
            known_[known_count_++] = &lane;
        }
        sorted_at_ = never;
    }

    [[gnu::always_inline]] const Packet& pop(Ticks now) {
        if (sorted_at_ != now) {
            if (known_count_ <= few_lanes && std::exchange(popped_unsorted_at_, now) != now) {
                return pop_unsorted(now);
            }
            sort(now);
        }
        Lane& lane = *heads_[head_count_ - 1].lane;
        const Index index = unlink_first(lane);
        if (lane.first == none) {
            --head_count_;
        } else {
            insert(lane, head_count_ - 1, now);
            // A long queue is not in the cache, and its nodes lie in no order.
            const Index after = pool_[lane.first].next;
            __builtin_prefetch(&pool_[after != none ? after : index]);
        }
        return pool_[index].packet;
    }

private:
    using Index = PacketPool::Index;
    static constexpr Index none = PacketPool::none;
    static constexpr std::size_t lists = 3;
    static constexpr std::size_t few_lanes = 12;
    static constexpr std::size_t most_lanes = (lists + 1) * Hops::most;

    struct Lane {
        Index first = none;
        /// Zero unless the lane is among the known ones.
        std::uint8_t divisor = 0;
        bool is_heap = false;
        /// How many sorts in a row have found it empty.
        std::uint8_t idle = 0;
        /// Of a list: the link that takes the next packet, and the deadline that it took last.
        Index* end = &first;
        Ticks last_deadline = never;
    };
    /// The lists, and then the heap.
    using Lanes = std::array<Lane, lists + 1>;

    struct Head {
        Ticks laxity;
        Ticks divisor;
        Lane* lane;
    };

    /// The list whose last deadline is closest below, which keeps each budget to one list.
    [[gnu::always_inline]] static Lane& lane_for(Lanes& lanes, Ticks deadline) {
        // By arithmetic, since branches would be mispredicted. A negative gap is a huge one.
        const auto gap = [&](std::size_t list) {
            return static_cast<std::uint64_t>(deadline) -
                   static_cast<std::uint64_t>(lanes[list].last_deadline);
        };
        const std::uint64_t least = std::min(std::min(gap(0), gap(1)), gap(2));
        if (least < std::uint64_t{1} << 60) [[likely]] {
            const std::size_t past_first = gap(0) != least ? 1 : 0;
            return lanes[past_first + (past_first & (gap(1) != least ? 1 : 0))];
        }
        return *std::find_if(lanes.begin(), lanes.end() - 1,
                             [](const Lane& lane) { return lane.first == none; });
    }

    [[gnu::always_inline]] Index unlink_first(Lane& lane) {
        const Index index = lane.first;
        lane.first = lane.is_heap ? pool_.without_root(index) : pool_[index].next;
        lane.end = lane.first == none ? &lane.first : lane.end;
        pool_.release(index);
        return index;
    }

    /// Forgets the lanes that are empty, or become so.
    const Packet& pop_unsorted(Ticks now) {
        Head best{1, 0, nullptr};  // an infinite laxity per hop
        std::size_t place = 0;
        std::size_t count = known_count_;
        for (std::size_t i = 0; i < count;) {
            Lane& lane = *known_[i];
            if (lane.first == none) [[unlikely]] {
                lane.divisor = lane.idle = 0;
                known_[i] = known_[--count];
                continue;
            }
            const Packet& packet = pool_[lane.first].packet;
            const Ticks laxity = packet.deadline - now;
            Ticks lead = best.laxity * lane.divisor - laxity * best.divisor;
            if (lead == 0) [[unlikely]] {
                lead = packet.arrived_before(pool_[known_[place]->first].packet) ? 1 : 0;
            }
            const Ticks wins = -lead >> 63;  // a mask, since a branch would be mispredicted
            best.laxity ^= (best.laxity ^ laxity) & wins;
            best.divisor ^= (best.divisor ^ lane.divisor) & wins;
            place ^= (place ^ i++) & static_cast<std::size_t>(wins);
        }
        Lane& lane = *known_[place];
        const Index index = unlink_first(lane);
        const bool is_spent = lane.first == none;
        count -= is_spent ? 1 : 0;
        known_[place] = known_[is_spent ? count : place];
        lane.divisor = is_spent ? 0 : lane.divisor;
        known_count_ = count;
        sorted_at_ = never;
        return pool_[index].packet;
    }

    /// Puts the lane's head at `place`, or as far before it as there are more urgent ones.
    [[gnu::always_inline]] void insert(Lane& lane, std::size_t place, Ticks now) {
        const Packet& packet = pool_[lane.first].packet;
        const Ticks laxity = packet.deadline - now;
        const Ticks divisor = lane.divisor;
        for (; place > 0; --place) {
            // laxity / divisor of the two, without the rounding of a division
            const Head& other = heads_[place - 1];
            const Ticks lead = other.laxity * divisor - laxity * other.divisor;
            if (lead > 0 || (lead == 0 && packet.arrived_before(pool_[other.lane->first].packet))) {
                break;
            }
            heads_[place] = other;
        }
        heads_[place] = {laxity, divisor, &lane};
    }

    void sort(Ticks now) {
        constexpr std::uint8_t patience = 8;
        std::array<std::uint16_t, most_lanes> places;
        std::size_t kept = 0;
        std::size_t heads = 0;
        for (std::size_t i = 0; i < known_count_; ++i) {
            Lane& lane = *known_[i];
            lane.idle = lane.first == none ? lane.idle + 1 : 0;
            if (lane.idle == patience) {
                lane.divisor = lane.idle = 0;
                continue;
            }
            if (lane.first != none) {
                places[heads] = static_cast<std::uint16_t>(kept);
                insert(lane, heads++, now);
            }
            known_[kept++] = &lane;
        }
        for (std::size_t i = 0; i < heads; ++i) {
            known_[places[i]] = heads_[i].lane;
        }
        known_count_ = kept;
        head_count_ = heads;
        sorted_at_ = now;
    }

    PacketPool pool_;
    Ticks sorted_at_ = never;
    Ticks popped_unsorted_at_ = never;
    std::size_t head_count_ = 0;
    std::size_t known_count_ = 0;
    /// Of the lanes that have packets, with the most urgent last.
    std::array<Head, most_lanes> heads_;
    /// Those lanes, and the ones that had packets lately, nearly in that order.
    std::array<Lane*, most_lanes> known_;
    std::array<Lanes, Hops::most + 1> lanes_;
};

}  // namespace hoplax::sched
