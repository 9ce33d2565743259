#pragma once

#include <random>

#include "dataplane/batch.hpp"
#include "dataplane/sched/bucket_trees.hpp"
#include "dataplane/sched/frame_hooks.hpp"
#include "dataplane/sched/keyed_arena.hpp"
#include "dataplane/sched/short_array.hpp"

namespace hoplax::sched {

struct FairFlow;
struct FairHost;
struct LaxityEntry;
class LaxityLanes;
struct RankedFlow;
struct StandIn;
struct UnsortedPacket;
struct WatchedHost;

/// The memory that all of a scheduler's queues draw on. A queue borrows it as packets come and
/// gives it back as they go, so an empty one has next to none. Nothing here is touched before it is
/// needed.
struct Store {
    Store(std::size_t most_packets, FrameHooks its_hooks);

    /// It starts with room for one leaf.
    void reserve_leaves(std::size_t count);

    void key_flows(std::span<Packet* const> packets, bool hosts_are_destinations = false) const {
        if (hooks.key_flows != nullptr) {
            hooks.key_flows(packets, hosts_are_destinations);
        }
    }

    /// What the keys of one more queue's entries start from.
    EntryKey new_keys() { return EntryKey{++queues_made} << 32; }

    const std::size_t capacity;
    /// Of the buffers that leaves share, those that long queues of best effort leave free.
    std::size_t reserve = 0;
    const FrameHooks hooks;
    PacketPool slots;
    BucketTrees trees;
    Arena<ShortArray<UnsortedPacket>> unsorted_rings;
    Arena<ShortArray<LaxityEntry>> laxity_lists;
    Arena<LaxityLanes> laxity_lanes;
    KeyedArena<RankedFlow> ranked_flows;
    KeyedArena<FairFlow> fair_flows;
    KeyedArena<FairHost> fair_hosts;
    KeyedArena<WatchedHost> watched_hosts;
    Arena<StandIn> stand_ins;
    /// Of the stand-ins, those whose packet has gone. There may be `capacity` of them.
    std::size_t tombstones = 0;
    /// Of the packets that a FairQueue has just given, in their order, those to be dropped.
    Batch<Packet*> condemned;
    std::uint32_t queues_made = 0;
    std::minstd_rand random;
};

}  // namespace hoplax::sched
