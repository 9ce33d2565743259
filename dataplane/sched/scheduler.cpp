#include "dataplane/sched/scheduler.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::sched {

Scheduler::Scheduler(const Settings& settings, TickRate clock, FrameHooks hooks,
                     std::size_t circuit_buffers)
    : clock_(clock),
      most_limit_(settings.room()),
      bypass_(std::make_unique<Bypass>(settings, clock)),
      gate_(settings, clock),
      store_(class_names.size() * most_limit_ + circuit_buffers, hooks),
      port_(settings, clock, store_, gate_) {}

inline void Scheduler::close_bypass() {
    if (bypass_is_open_) {
        bypass_is_open_ = false;
        gate_.shaper.idle_until(bypass().close());
    }
}

inline void Scheduler::begin(Ticks now, Outcome& outcome) {
    outcome.clear();
    close_bypass();
    port_.leaf->empty() ? gate_.shaper.idle_until(now) : gate_.shaper.resume(now);
}

void Scheduler::enqueue(std::span<Packet* const> packets, Ticks now, Outcome& outcome,
                        std::uint64_t most_bytes) {
    if (tree_) {
        outcome.clear();
        tree_->enqueue(packets, next_stamp_.take(packets.size(), now), most_bytes, now, outcome);
        return;
    }
    begin(now, outcome);
    if (!packets.empty()) {
        port_.leaf->enqueue(packets, next_stamp_.take(packets.size(), now),
                            {now, gate_.shaper, outcome});
    }
}

void Scheduler::dequeue(Ticks now, Outcome& outcome, std::uint64_t most_bytes) {
    if (tree_) {
        outcome.clear();
        tree_->dequeue(now, most_bytes, outcome);
        return;
    }
    begin(now, outcome);
    Shaper& link = gate_.shaper;
    link.charge(port_.leaf->dequeue(now, link.room(now, most_bytes), outcome));
}

void Scheduler::flush(DropReason reason, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    tree_ ? tree_->flush(reason, now, outcome) : port_.leaf->flush(reason, now, outcome);
}

std::unique_ptr<Bypass> Scheduler::configure(Settings settings, Ticks now) {
    settings.limit = std::min<std::size_t>(settings.limit, most_limit_);
    settings.capacity = static_cast<std::uint32_t>(most_limit_);
    close_bypass();
    tree_ ? tree_->set(0, 0, settings, now) : port_.configure(settings, clock_, store_, now);
    auto bypass = std::make_unique<Bypass>(settings, clock_);
    bypass_.swap(bypass);
    return bypass;
}

void Scheduler::set_circuit(CircuitId id, CircuitId parent, const Settings& settings, Ticks now) {
    open_tree(now).set(id, parent, settings, now);
}

bool Scheduler::remove_circuit(CircuitId id, Ticks now) {
    const bool is_gone = tree_->remove(id, now);
    close_unused_tree();
    return is_gone;
}

void Scheduler::share(SharedLink* link, std::size_t seat, std::size_t buffers, Ticks now) {
    open_tree(now).share(link, seat, buffers);
    close_unused_tree();
}

CircuitTree& Scheduler::open_tree(Ticks now) {
    if (!tree_) {
        close_bypass();
        tree_ = std::make_unique<CircuitTree>(port_, clock_, store_, now);
    }
    return *tree_;
}

void Scheduler::close_unused_tree() {
    if (!tree_->has_circuits() && !tree_->is_shared()) {
        tree_.reset();
        port_.contest.reset();
        store_.reserve = 0;
    }
}

}  // namespace hoplax::sched
