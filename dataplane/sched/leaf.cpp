#include "dataplane/sched/leaf.hpp"

#include <algorithm>

namespace hoplax::sched {

using enum TrafficClass;

Leaf::Leaf(const Settings& settings, TickRate clock, Store& store)
    : limit_(settings.limit),
      framing_(settings),
      aqm_(settings.best_effort_aqm),
      hosts_are_destinations_(settings.hosts_are_destinations),
      joins_fair_queue_(aqm_ == Aqm::fq_codel && !holds_best_effort(settings.policy)),
      joins_policy_(!holds_best_effort(settings.policy) && !settings.judges_arrivals()),
      judges_turns_(!DiscardRules(settings, clock).spare_all_at_turn(0)),
      class_for_{control, deadline, holds_best_effort(settings.policy) ? deadline : best_effort},
      store_(store),
      arbiter_(settings.best_effort_share),
      by_policy_(settings, deadline, clock, store, backlogs_[1]),
      watch_(settings, clock, store),
      best_effort_(settings, best_effort, clock, store, backlogs_[2]),
      policy_reads_flows_(reads_flows(settings.policy)),
      control_(settings, control, clock, store, backlogs_[0]),
      floods_(ClassQueue::for_floods(settings, clock, store, backlogs_.back())),
      rules_(settings, clock),
      codel_(settings, clock) {
    resize(settings, clock);
}

void Leaf::resize(const Settings& settings, TickRate clock) {
    limit_ = settings.limit;
    codel_ = Codel(settings, clock);
    best_effort_.resize(settings, clock);
    floods_.resize(settings, clock);
    watch_.resize(settings, clock);
    if (joins_fair_queue_) {
        unsorted_.size_for(settings);
    }
}

void Leaf::flush(DropReason reason, Ticks now, Outcome& outcome) {
    Batch<Packet*> taken;
    take_any(now, taken);
    if (!taken.empty()) {
        outcome.dropped.add(taken, reason);
    }
}

void Leaf::take_any(Ticks now, Batch<Packet*>& taken) {
    sort_into_flows();
    for (ClassQueue* one : {&control_, &by_policy_, &floods_, &best_effort_}) {
        if (!one->empty() && !taken.full()) {
            one->take(now, Shaper::plenty, burst_size - taken.size(), taken);
        }
    }
    store_.condemned.clear();
    if (watch_.is_on()) {
        watch_.note_sent(0, with_deadlines());
    }
}

std::vector<Packet*> Leaf::close(Ticks now) {
    std::vector<Packet*> packets;
    packets.reserve(size());
    for (Batch<Packet*> taken; !empty(); taken.clear()) {
        take_any(now, taken);
        packets.insert(packets.end(), taken.begin(), taken.end());
    }
    by_policy_.close(now);
    watch_.note_sent(0, 0);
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
    const Backlog part = by_policy_.best_effort_part();
    if (traffic_class == deadline) {
        return own - part + floods_.all();
    }
    return class_for(traffic_class) == traffic_class ? own : part;
}

ClassCounts Leaf::room() const {
    const auto room_in = [&](TrafficClass its_class) {
        const ClassQueue& own = queue(its_class);
        const bool is_plain = !own.evicts() && !own.limits_flows() && !rules_.judge_arrivals() &&
                              (its_class != deadline || !watch_.is_wanted());
        return is_plain && !empty()
                   ? static_cast<unsigned>(limit_ - std::min<std::size_t>(own.size(), limit_))
                   : ~0U;
    };
    return {room_in(control), room_in(deadline), room_in(class_for(best_effort))};
}

}  // namespace hoplax::sched
