#include "dataplane/sched/leaf.hpp"

#include <algorithm>

namespace hoplax::sched {

using enum TrafficClass;

Leaf::Leaf(const Settings& settings, TickRate clock, Store& store)
    : store_(store),
      class_for_{control, deadline, holds_best_effort(settings.policy) ? deadline : best_effort},
      uses_codel_(settings.best_effort_aqm == Aqm::codel),
      policy_reads_flows_(reads_flows(settings.policy)),
      framing_(settings),
      limit_(settings.limit),
      rules_(settings, clock),
      arbiter_(settings.best_effort_share),
      codel_(clock),
      queues_{ClassQueue(settings, control, store), ClassQueue(settings, deadline, store),
              ClassQueue(settings, best_effort, store)} {}

void Leaf::resize(const Settings& settings, TickRate /*clock*/) {
    limit_ = settings.limit;
}

std::uint64_t Leaf::dequeue(Ticks now, std::uint64_t room, Outcome& outcome, Takes takes) {
    std::uint64_t used = 0;
    while (used < room && !empty() && outcome.size() < burst_size) {
        const ClassArbiter::Waiting waiting = waiting_classes(now);
        const auto [its_class, share] = arbiter_.choose(waiting);
        const std::size_t first = outcome.sent.size();
        std::uint64_t bytes =
            queue(its_class).take(now, std::min(static_cast<std::uint64_t>(share), room - used),
                                  burst_size - outcome.size(), outcome.sent);
        if (may_discard(its_class)) {
            bytes -= discard(its_class, first, now, outcome);
        }
        used += bytes;
        arbiter_.sent(its_class, static_cast<std::int64_t>(bytes), waiting);
        if (takes != Takes::any && queue(takes == Takes::control ? control : deadline).empty()) {
            break;
        }
    }
    return used;
}

inline bool Leaf::may_discard(TrafficClass its_class) const {
    return its_class == deadline ? !rules_.spare_all_at_turn(queue(deadline).flags())
                                 : its_class == best_effort && uses_codel_;
}

inline ClassArbiter::Waiting Leaf::waiting_classes(Ticks now) {
    ClassQueue& rest = queue(best_effort);
    return {.control = !queue(control).empty(),
            .deadline = !queue(deadline).empty(),
            .best_effort_bytes =
                rest.empty() ? 0 : std::max(framing_.wire_size(rest.front(now).length), 1U)};
}

/// Of the packets that have just had their turn, from `first` on, drops those that may not go.
/// Returns their bytes on the wire.
inline std::uint64_t Leaf::discard(TrafficClass its_class, std::size_t first, Ticks now,
                                   Outcome& outcome) {
    std::span<Packet*> suspects = std::span(outcome.sent).subspan(first);
    if (its_class == deadline) {
        suspects = suspects.subspan(rules_.count_spared_at_turn(suspects, now));
    }
    if (suspects.empty()) {
        return 0;
    }
    // Each is judged by what stood behind it.
    Backlog behind = queue(its_class).all();
    for (const Packet* packet : suspects) {
        behind = {behind.packets + 1, behind.bytes + packet->length};
    }
    std::uint64_t bytes = 0;
    Packet** kept = suspects.data();
    for (Packet* packet : suspects) {
        behind = {behind.packets - 1, behind.bytes - packet->length};
        std::optional<DropReason> verdict;
        if (its_class == deadline) {
            verdict = rules_.at_turn(*packet, now - packet->arrival, behind.packets + 1, now);
        } else if (codel_.should_drop(now - packet->arrival, behind.bytes, now)) {
            verdict = DropReason::codel;
        }
        if (verdict) {
            outcome.dropped.add(packet, *verdict);
            bytes += framing_.wire_size(packet->length);
        } else {
            *kept++ = packet;
        }
    }
    outcome.sent.resize(static_cast<std::size_t>(kept - outcome.sent.begin()));
    return bytes;
}

void Leaf::flush(DropReason reason, Ticks now, Outcome& outcome) {
    Batch<Packet*> taken;
    take_any(now, taken);
    if (!taken.empty()) {
        outcome.dropped.add(taken, reason);
    }
}

void Leaf::take_any(Ticks now, Batch<Packet*>& taken) {
    for (ClassQueue& one : queues_) {
        if (!one.empty() && !taken.full()) {
            one.take(now, Shaper::plenty, burst_size - taken.size(), taken);
        }
    }
}

std::vector<Packet*> Leaf::close(Ticks now) {
    std::vector<Packet*> packets;
    packets.reserve(size());
    for (Batch<Packet*> taken; !empty(); taken.clear()) {
        take_any(now, taken);
        packets.insert(packets.end(), taken.begin(), taken.end());
    }
    queue(deadline).close(now);
    std::ranges::sort(packets,
                      [](const Packet* a, const Packet* b) { return a->arrived_before(*b); });
    return packets;
}

void Leaf::take_over(std::span<Packet* const> packets) {
    for (Packet* packet : packets) {
        const TrafficClass its_class = class_for(packet->traffic_class);
        key_flows(its_class, {&packet, 1});
        queue(its_class).put({&packet, 1});
    }
}

Backlog Leaf::backlog(TrafficClass traffic_class) const {
    const Backlog own = queue(traffic_class).all();
    const Backlog part = queue(deadline).best_effort_part();
    if (traffic_class == deadline) {
        return {own.packets - part.packets, own.bytes - part.bytes};
    }
    return class_for(traffic_class) == traffic_class ? own : part;
}

ClassCounts Leaf::room() const {
    const auto room_in = [&](TrafficClass its_class) {
        const ClassQueue& own = queue(its_class);
        const bool is_plain = !own.evicts() && !own.limits_flows() && !rules_.judge_arrivals();
        return is_plain && !empty() ? static_cast<unsigned>(free_in(own)) : ~0U;
    };
    return {room_in(control), room_in(deadline), room_in(class_for(best_effort))};
}

}  // namespace hoplax::sched
