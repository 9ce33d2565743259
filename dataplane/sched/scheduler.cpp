#include "dataplane/sched/scheduler.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::sched {

using enum TrafficClass;

Scheduler::Scheduler(const Settings& settings, TickRate clock, Trim trim)
    : flow_key_(sched::flow_key(settings.policy)),
      link_delay_(settings, clock),
      bypass_(settings, clock),
      class_for_{control, deadline, holds_best_effort(settings.policy) ? deadline : best_effort},
      uses_codel_(settings.best_effort_aqm == Aqm::codel),
      limit_(settings.limit),
      rules_(settings, clock),
      trim_(trim),
      shaper_(settings, clock),
      arbiter_(settings.best_effort_share),
      codel_(clock),
      moving_(std::make_unique_for_overwrite<Packet*[]>(
          settings.capacity == 0 ? 0 : class_names.size() * settings.room())),
      store_(class_names.size() * settings.room(), 1),
      queues_{ClassQueue(settings, control, store_), ClassQueue(settings, deadline, store_),
              ClassQueue(settings, best_effort, store_)} {}

void Scheduler::dequeue(Ticks now, Outcome& outcome, std::uint64_t most_bytes) {
    begin(now, outcome);
    const std::uint64_t room = std::min(shaper_.room(now), most_bytes);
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
    }
    shaper_.charge(used);
}

inline bool Scheduler::may_discard(TrafficClass its_class) const {
    return its_class == deadline ? !rules_.spare_all_at_turn(queue(deadline).flags())
                                 : its_class == best_effort && uses_codel_;
}

inline ClassArbiter::Waiting Scheduler::waiting_classes(Ticks now) {
    ClassQueue& rest = queue(best_effort);
    return {.control = !queue(control).empty(),
            .deadline = !queue(deadline).empty(),
            .best_effort_bytes =
                rest.empty() ? 0 : std::max(shaper_.wire_size(rest.front(now).length), 1U)};
}

/// Of the packets that have just had their turn, from `first` on, drops those that may not go.
/// Returns their bytes on the wire.
inline std::uint64_t Scheduler::discard(TrafficClass its_class, std::size_t first, Ticks now,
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
            bytes += shaper_.wire_size(packet->length);
        } else {
            *kept++ = packet;
        }
    }
    outcome.sent.resize(static_cast<std::size_t>(kept - outcome.sent.begin()));
    return bytes;
}

void Scheduler::flush(DropReason reason, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    Batch<Packet*> taken;
    take_any(now, taken);
    if (!taken.empty()) {
        outcome.dropped.add(taken, reason);
    }
}

void Scheduler::take_over(Scheduler& former, Ticks now) {
    Packet** end = moving_.get();
    for (Batch<Packet*> taken; !former.empty(); taken.clear()) {
        former.take_any(now, taken);
        end = std::ranges::copy(taken, end).out;
    }
    const std::span packets(moving_.get(), end);
    std::ranges::sort(packets,
                      [](const Packet* a, const Packet* b) { return a->arrived_before(*b); });
    for (Packet* packet : packets) {
        if (flow_key_ != former.flow_key_ && packet->traffic_class != control) {
            packet->flow = 0;  // which keeps each flow's order, whatever it was
        }
        queue(class_for(packet->traffic_class)).put({&packet, 1});
    }
    next_stamp_ = former.next_stamp_;
    former.close_bypass();
    shaper_.continue_from(former.shaper_);
}

void Scheduler::take_any(Ticks now, Batch<Packet*>& taken) {
    for (ClassQueue& one : queues_) {
        if (!one.empty() && !taken.full()) {
            one.take(now, Shaper::plenty, burst_size - taken.size(), taken);
        }
    }
}

ClassCounts Scheduler::room() const {
    const auto room_in = [&](TrafficClass its_class) {
        const ClassQueue& own = queue(its_class);
        const bool is_plain = !own.evicts() && !own.limits_flows() && !rules_.judge_arrivals();
        return is_plain && !empty() ? static_cast<unsigned>(free_in(own)) : ~0U;
    };
    return {room_in(control), room_in(deadline), room_in(class_for(best_effort))};
}

}  // namespace hoplax::sched
