#include "dataplane/sched/scheduler.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::sched {

Scheduler::Scheduler(const Settings& settings, TickRate clock, Trim trim)
    : clock_(clock),
      most_limit_(settings.room()),
      bypass_(std::make_unique<Bypass>(settings, clock)),
      shaper_(settings, clock),
      store_(class_names.size() * settings.room(), 1, trim),
      leaf_(std::in_place, settings, clock, store_) {}

inline void Scheduler::close_bypass() {
    if (bypass_is_open_) {
        bypass_is_open_ = false;
        shaper_.idle_until(bypass().close());
    }
}

inline void Scheduler::begin(Ticks now, Outcome& outcome) {
    outcome.clear();
    close_bypass();
    empty() ? shaper_.idle_until(now) : shaper_.resume(now);
}

void Scheduler::enqueue(std::span<Packet* const> packets, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    if (!packets.empty()) {
        leaf_->enqueue(packets, next_stamp_.take(packets.size(), now), {now, shaper_, outcome});
    }
}

void Scheduler::dequeue(Ticks now, Outcome& outcome, std::uint64_t most_bytes) {
    begin(now, outcome);
    shaper_.charge(leaf_->dequeue(now, std::min(shaper_.room(now), most_bytes), outcome));
}

void Scheduler::flush(DropReason reason, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    Batch<Packet*> taken;
    leaf_->take_any(now, taken);
    if (!taken.empty()) {
        outcome.dropped.add(taken, reason);
    }
}

std::unique_ptr<Bypass> Scheduler::configure(Settings settings, Ticks now) {
    settings.limit = std::min<std::size_t>(settings.limit, most_limit_);
    settings.capacity = static_cast<std::uint32_t>(most_limit_);
    close_bypass();
    const std::vector<Packet*> packets = leaf_->close(now);
    for (Packet* packet : packets) {
        if (sched::flow_key(settings.policy) != flow_key() &&
            packet->traffic_class != TrafficClass::control) {
            packet->flow = 0;  // which keeps each flow's order, whatever it was
        }
    }
    leaf_.emplace(settings, clock_, store_).take_over(packets);
    shaper_.change(settings, clock_);
    auto bypass = std::make_unique<Bypass>(settings, clock_);
    bypass_.swap(bypass);
    return bypass;
}

}  // namespace hoplax::sched
