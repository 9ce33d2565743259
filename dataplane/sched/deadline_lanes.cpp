#include "dataplane/sched/deadline_lanes.hpp"

#include <utility>

namespace hoplax::sched {

/// The list whose last deadline is closest below, which keeps each budget to one list. Failing
/// that an empty one, and failing that `lists`.
std::size_t DeadlineLanes::list_for(const Group& group, Ticks deadline) {
    // By arithmetic, since branches would be mispredicted. A negative gap is a huge one.
    const auto gap = [&](std::size_t list) {
        return static_cast<std::uint64_t>(deadline) -
               static_cast<std::uint64_t>(group.lanes[list].last_deadline);
    };
    const std::uint64_t least = std::min(std::min(gap(0), gap(1)), gap(2));
    if (least < std::uint64_t{1} << 60) {
        const std::size_t past_first = gap(0) != least ? 1 : 0;
        return past_first + (past_first & (gap(1) != least ? 1 : 0));
    }
    const auto* empty = std::find_if(group.lanes.begin(), group.lanes.end() - 1,
                                     [](const Lane& lane) { return lane.empty(); });
    return static_cast<std::size_t>(empty - group.lanes.begin());
}

Lane& DeadlineLanes::push_to_buckets(Lane& lane, Index index) {
    const Ticks deadline = pool_[index].deadline;
    if (!lane.empty() && deadline > lane.last_deadline) {
        trees_.add(lane.later, {index, index});
        return lane;
    }
    if (!lane.empty() && deadline < lane.last_deadline) {
        trees_.add(lane.later, {lane.first, pool_.owner_of(std::exchange(lane.end, &lane.first))});
    }
    append(lane, index, deadline);
    return lane;
}

std::size_t DeadlineLanes::pop_latest_run(Lane& lane, Ticks bound, std::span<Packet> taken) {
    std::size_t count = 0;
    if (&lane == &groups_[lane.divisor].lanes.back()) [[unlikely]] {
        do {
            taken[count++] = pool_[pop_from_buckets(lane)];
        } while (count < taken.size() && !lane.empty() && latest_deadline(lane) > bound);
        return count;
    }
    const Index last = pool_.owner_of(lane.end);
    Index cut = last;
    taken[count++] = pool_[cut];
    while (count < taken.size() && cut != lane.first &&
           pool_[pool_.previous(cut)].deadline > bound) {
        cut = pool_.previous(cut);
        taken[count++] = pool_[cut];
    }
    const Index kept = cut == lane.first ? cut : pool_.previous(cut);
    lane.end = cut == lane.first ? &lane.first : &pool_.next(kept);
    lane.last_deadline = pool_[kept].deadline;
    *lane.end = none;
    pool_.release(cut, last);
    return count;
}

/// Buckets have no links back, but any packet of the latest one will do.
DeadlineLanes::Index DeadlineLanes::pop_from_buckets(Lane& lane) {
    Index taken = lane.first;
    if (lane.later != BucketTrees::Tree::empty) {
        taken = trees_.take_one_of_latest(lane.later);
    } else {
        lane.first = pool_.next(taken);
        lane.end = lane.empty() ? &lane.first : lane.end;
    }
    pool_.release(taken, taken);
    return taken;
}

void DeadlineLanes::refill(Lane& lane) {
    const BucketTrees::Bucket next = trees_.take_earliest(lane.later);
    for (Index index = next.first, count = 0; index != none && count < 16;
         index = pool_.next(index), ++count) {
        pool_.prefetch(index);
    }
    lane.first = next.first;
    lane.end = &pool_.next(next.last);
    lane.last_deadline = pool_[next.first].deadline;
}

}  // namespace hoplax::sched
