#pragma once

#include <random>

#include "dataplane/sched/bucket_trees.hpp"
#include "dataplane/sched/keyed_arena.hpp"
#include "dataplane/sched/trim.hpp"

namespace hoplax::sched {

class LaxityList;
class LaxityLanes;
struct RankedFlow;
struct StandIn;

/// The memory that all of a scheduler's queues draw on. A queue borrows it as packets come and
/// gives it back as they go, so an empty one has next to none. Nothing here is touched before it is
/// needed.
struct Store {
    /// For so many packets in all, in so many queues with a policy.
    Store(std::size_t most_packets, std::size_t most_queues, Trim its_trim);

    /// What the keys of one more queue's entries start from.
    EntryKey new_keys() { return EntryKey{++queues_made} << 32; }

    const std::size_t capacity;
    /// It may be null.
    const Trim trim;
    PacketPool slots;
    BucketTrees trees;
    Arena<LaxityList> laxity_lists;
    Arena<LaxityLanes> laxity_lanes;
    KeyedArena<RankedFlow> ranked_flows;
    Arena<StandIn> stand_ins;
    /// Of the stand-ins, those whose packet has gone. There may be `capacity` of them.
    std::size_t tombstones = 0;
    std::uint32_t queues_made = 0;
    std::minstd_rand random;
};

}  // namespace hoplax::sched
