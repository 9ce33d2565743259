#include "dataplane/sched/deadline_lanes.hpp"

#include <utility>

namespace hoplax::sched {

DeadlineLanes::DeadlineLanes(PacketPool& pool, BucketTrees& trees) : pool_(pool), trees_(trees) {
    for (std::size_t divisor = 1; divisor < divisors; ++divisor) {
        for (Lane& lane : group_of(divisor)) {
            lane.divisor = static_cast<std::uint8_t>(divisor);
        }
        for (std::size_t place = divisor; place < hints_.size(); place += divisors) {
            hints_[place] = static_cast<std::uint16_t>(group_of(divisor).data() - lanes_.data());
        }
    }
}

/// The list whose last deadline is closest below, which keeps each budget to one list. Failing
/// that an empty one, and failing that `lists`.
inline std::size_t DeadlineLanes::list_for(Group group, Ticks deadline) {
    // By arithmetic, since branches would be mispredicted. A negative gap is a huge one.
    const auto gap = [&](std::size_t list) {
        return static_cast<std::uint64_t>(deadline) -
               static_cast<std::uint64_t>(group[list].last_deadline);
    };
    const std::uint64_t least = std::min(std::min(gap(0), gap(1)), gap(2));
    if (least < std::uint64_t{1} << 60) {
        const std::size_t past_first = gap(0) != least ? 1 : 0;
        return past_first + (past_first & (gap(1) != least ? 1 : 0));
    }
    const auto empty =
        std::find_if(group.begin(), group.end() - 1, [](const Lane& lane) { return lane.empty(); });
    return static_cast<std::size_t>(empty - group.begin());
}

/// For a packet that does not fit the list that was hinted at.
[[gnu::noinline]] Lane& DeadlineLanes::push_elsewhere(Packet& packet, std::uint16_t& hint) {
    const Group group = group_of(lanes_[hint].divisor);
    Slot* slot = pool_.make(packet);
    const std::size_t list = list_for(group, packet.deadline);
    if (list == lists) {
        return push_to_buckets(group.back(), slot);
    }
    hint = static_cast<std::uint16_t>(&group[list] - lanes_.data());
    group[list].append(slot, packet.deadline);
    return group[list];
}

inline Lane& DeadlineLanes::push_to_buckets(Lane& lane, Slot* slot) {
    const Ticks deadline = slot->deadline;
    if (!lane.empty() && deadline > lane.last_deadline) {
        trees_.add(lane.later, {slot, slot});
        return lane;
    }
    if (!lane.empty() && deadline < lane.last_deadline) {
        trees_.add(lane.later, {lane.first, Slot::owner_of(std::exchange(lane.end, &lane.first))});
    }
    lane.append(slot, deadline);
    return lane;
}

/// Buckets have no links back, but any packet of the latest one will do.
const Slot& DeadlineLanes::pop_from_buckets(Lane& lane) {
    Slot* taken = lane.first;
    if (lane.later != BucketTrees::Tree::empty) {
        taken = trees_.take_one_of_latest(lane.later);
    } else {
        lane.first = taken->next;
        lane.end = lane.empty() ? &lane.first : lane.end;
    }
    pool_.release(taken, taken);
    return *taken;
}

void DeadlineLanes::refill(Lane& lane) {
    const BucketTrees::Bucket next = trees_.take_earliest(lane.later);
    lane.first = next.first;
    lane.end = &next.last->next;
    lane.last_deadline = next.first->deadline;
}

}  // namespace hoplax::sched
