#include "dataplane/sched/leaf.hpp"

#include <algorithm>

namespace hoplax::sched {

using enum TrafficClass;

Leaf::Leaf(const Settings& settings, TickRate clock, Store& store)
    : store_(store),
      class_for_{control, deadline, holds_best_effort(settings.policy) ? deadline : best_effort},
      aqm_(settings.best_effort_aqm),
      hosts_are_destinations_(settings.hosts_are_destinations),
      policy_reads_flows_(reads_flows(settings.policy)),
      framing_(settings),
      limit_(settings.limit),
      rules_(settings, clock),
      arbiter_(settings.best_effort_share),
      codel_(settings, clock),
      queues_{ClassQueue(settings, control, clock, store),
              ClassQueue(settings, deadline, clock, store),
              ClassQueue(settings, best_effort, clock, store)} {}

void Leaf::resize(const Settings& settings, TickRate clock) {
    limit_ = settings.limit;
    codel_ = Codel(settings, clock);
    queue(best_effort).resize(settings, clock);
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
    return its_class == deadline
               ? !rules_.spare_all_at_turn(queue(deadline).flags())
               : its_class == best_effort && (aqm_ == Aqm::codel || !store_.condemned.empty());
}

inline ClassArbiter::Waiting Leaf::waiting_classes(Ticks now) {
    return {.control = !queue(control).empty(),
            .deadline = !queue(deadline).empty(),
            .best_effort_bytes = queue(best_effort).empty() ? 0 : next_best_effort_bytes(now)};
}

/// A fair queue would have to look for its next packet, so there a full one stands in.
inline std::uint32_t Leaf::next_best_effort_bytes(Ticks now) {
    return aqm_ == Aqm::fq_codel
               ? full_frame
               : std::max(framing_.wire_size(queue(best_effort).front(now).length), 1U);
}

inline std::optional<DropReason> Leaf::codel_verdict(Packet& packet, std::uint64_t bytes_behind,
                                                     Ticks now) {
    const bool is_dropped =
        aqm_ == Aqm::fq_codel
            ? std::ranges::count(store_.condemned, &packet) != 0
            : codel_.signals(codel_state_, now - packet.arrival, bytes_behind, now) &&
                  !codel_.mark(packet);
    return is_dropped ? std::optional(DropReason::codel) : std::nullopt;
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
        const std::optional<DropReason> verdict =
            its_class == deadline
                ? rules_.at_turn(*packet, now - packet->arrival, behind.packets + 1, now)
                : codel_verdict(*packet, behind.bytes, now);
        if (verdict) {
            outcome.dropped.add(packet, *verdict);
            bytes += framing_.wire_size(packet->length);
        } else {
            *kept++ = packet;
        }
    }
    store_.condemned.clear();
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
    store_.condemned.clear();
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
