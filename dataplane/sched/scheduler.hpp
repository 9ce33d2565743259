#pragma once

#include <memory>
#include <optional>
#include <span>

#include "dataplane/sched/bypass.hpp"
#include "dataplane/sched/leaf.hpp"
#include "dataplane/tables/rcu.hpp"

namespace hoplax::sched {

/// One port's queues and shaper. It has no clock, and allocates only when its settings change.
class Scheduler {
public:
    /// Without `trim`, no packet is cut.
    Scheduler(const Settings& settings, TickRate clock, Trim trim = nullptr);

    /// Stamps and queues up to a burst of packets. Their records stay the caller's, and must stay
    /// in place and unchanged until an outcome has them.
    void enqueue(std::span<Packet* const> packets, Ticks now, Outcome& outcome);

    /// Takes up to a burst of the packets that the link has time for, and no more once they have
    /// `most_bytes` on the wire.
    void dequeue(Ticks now, Outcome& outcome, std::uint64_t most_bytes = Shaper::plenty);

    /// Takes up to a burst of packets regardless of the link, as drops for `reason`.
    void flush(DropReason reason, Ticks now, Outcome& outcome);

    /// Keeps every packet, and goes on from where the link was. A limit counts only up to the first
    /// settings' `room`. Returns the former bypass, which other threads may still be looking at.
    std::unique_ptr<Bypass> configure(Settings settings, Ticks now);

    /// Only while nothing waits. Any of the calls above closes it again.
    void open_bypass() {
        if (!bypass_is_open_) {
            bypass_is_open_ = true;
            bypass().open(shaper_.free_at());
        }
    }

    // These are for any thread.
    Bypass& bypass() const { return *bypass_.get(); }
    const DiscardRules& rules() const { return bypass().rules(); }
    FlowKey flow_key() const { return bypass().flow_key(); }
    const LinkDelay& link_delay() const { return bypass().link_delay(); }

    /// When `dequeue` next has something to do.
    Ticks next_release() const { return empty() ? never : shaper_.next_release(); }
    Ticks link_free_at() const { return shaper_.free_at(); }

    bool empty() const { return leaf_->empty(); }
    Backlog backlog(TrafficClass traffic_class) const { return leaf_->backlog(traffic_class); }
    /// As Leaf::room.
    ClassCounts room() const { return leaf_->room(); }

private:
    void begin(Ticks now, Outcome& outcome);
    void close_bypass();

    const TickRate clock_;
    const std::size_t most_limit_;
    Published<Bypass> bypass_;
    // What only its own thread writes is kept off the line that the others read.
    alignas(64) bool bypass_is_open_ = false;
    Shaper shaper_;
    Stamp next_stamp_;
    Store store_;
    std::optional<Leaf> leaf_;
};

}  // namespace hoplax::sched
