// The quick ways into a leaf, and past it.

#include <algorithm>

#include "dataplane/sched/leaf.hpp"

namespace hoplax::sched {

using enum TrafficClass;

Leaf::Joined Leaf::join_policy(Packet& packet, std::size_t most) {
    const Backlog before = waiting(deadline);
    if (!joins_policy_ || watch_.would_be_on(before.bytes) ||
        before.packets >= std::min<std::size_t>(limit_, most)) {
        return Joined::not_yet;
    }
    return by_policy_.put(packet) ? Joined::with_new_claim : Joined::quietly;
}

Leaf::Joined Leaf::join_unsorted(Packet& packet, std::size_t most) {
    const Backlog before = waiting(best_effort);
    if (!unsorted_.takes_more(before) || before.packets >= most) {
        return Joined::not_yet;
    }
    of_best_effort() += Backlog::of(packet);
    unsorted_.push(packet, store_);
    return before.packets == 0 ? Joined::with_new_claim : Joined::quietly;
}

bool Leaf::prepare_flow(Packet& packet) {
    if (!joins_fair_queue_ || !unsorted_.empty() || best_effort_.empty()) {
        return false;
    }
    Packet* const only = &packet;
    store_.key_flows({&only, 1}, hosts_are_destinations_);
    best_effort_.fair().prefetch_place(packet);
    return true;
}

Leaf::Joined Leaf::join_flow(Packet& packet, std::size_t most) {
    if (best_effort_.size() >= std::min<std::size_t>(limit_, most)) {
        return Joined::not_yet;
    }
    best_effort_.fair().push(packet);
    of_best_effort() += Backlog::of(packet);
    return Joined::quietly;
}

bool Leaf::lets_overtake(Ticks now) {
    return joins_policy_ && !has_control() && with_deadlines() == 0 &&
           !arbiter_.owes(next_best_effort_bytes(now));
}

void Leaf::note_overtaking(std::uint32_t wire_bytes) {
    if (waiting(best_effort).packets != 0) {
        arbiter_.overtaken(wire_bytes);
    }
}

void Leaf::prefetch_for_policy() {
    if (const LaxityList* list = by_policy_.list()) {
        list->prefetch_ends();
    }
}

void Leaf::prefetch_for_turn() {
    if (!unsorted_.empty()) {
        unsorted_.prefetch_front();
    } else if (waiting(best_effort).packets != 0) {
        prefetch_for_flows();
    }
    if (const LaxityList* list = by_policy_.list()) {
        list->prefetch_all();
    }
}

}  // namespace hoplax::sched
