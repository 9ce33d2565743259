#pragma once

#include <array>
#include <memory>
#include <random>
#include <span>

#include "dataplane/drop_reason.hpp"
#include "dataplane/sched/budget.hpp"
#include "dataplane/sched/bypass.hpp"
#include "dataplane/sched/class_arbiter.hpp"
#include "dataplane/sched/class_queue.hpp"
#include "dataplane/sched/codel.hpp"
#include "dataplane/sched/discard_rules.hpp"

namespace hoplax::sched {

struct Drop {
    Packet packet;
    DropReason reason;
};

/// The packets that left the scheduler in one call, which overwrites the last call's.
struct Outcome {
    Batch<Packet> sent;
    Batch<Drop> dropped;
    std::size_t trimmed = 0;

    std::size_t size() const { return sent.size() + dropped.size(); }
};

/// Cuts quarters off the packet's payload, if it can be cut, and returns its length.
using Trim = std::uint16_t (*)(const Packet& packet, int quarters);

/// One port's queues, discard rules and shaper. It has no clock, and allocates only when made.
class Scheduler {
public:
    /// Without `trim`, no packet is cut.
    Scheduler(const Settings& settings, TickRate clock, Trim trim = nullptr);

    /// Stamps and queues up to a burst of packets.
    void enqueue(std::span<Packet> packets, Ticks now, Outcome& outcome);

    /// Takes up to a burst of the packets that the link has time for, and no more once they have
    /// `most_bytes` on the wire.
    void dequeue(Ticks now, Outcome& outcome, std::uint64_t most_bytes = Shaper::plenty);

    /// Takes up to a burst of packets regardless of the link, as drops for `reason`.
    void flush(DropReason reason, Ticks now, Outcome& outcome);

    /// Moves all of `former`'s packets here, in their order of arrival, and goes on from where its
    /// link was. This one must be new, and have the `capacity` for them.
    void take_over(Scheduler& former, Ticks now);

    /// Only while nothing waits. Any of the calls above closes it again.
    void open_bypass();

    // These are for any thread.
    const DiscardRules& rules() const { return bypass_.rules(); }
    Bypass& bypass() { return bypass_; }
    FlowKey flow_key() const { return flow_key_; }
    const LinkDelay& link_delay() const { return link_delay_; }

    /// When `dequeue` next has something to do.
    Ticks next_release() const { return empty() ? never : shaper_.next_release(); }
    Ticks link_free_at() const { return shaper_.free_at(); }

    bool empty() const { return size() == 0; }
    Backlog backlog(TrafficClass traffic_class) const;

    /// For each class, a number of arrivals beyond which all would be dropped as `queue_full`, as
    /// things stand. There is none while nothing waits, or unless places go to whoever comes first.
    ClassCounts room() const;

private:
    // The way in.
    bool stamp(std::span<Packet> packets, Ticks now);
    TrafficClass class_for(const Packet& packet) const;
    void admit(TrafficClass its_class, std::span<Packet> packets, Ticks now, Outcome& outcome);
    void place(ClassQueue& own, std::span<Packet> packets, Ticks now, Outcome& outcome);
    bool passes_on_arrival(Packet& packet, Ticks now, Outcome& outcome) const;

    // The way out.
    ClassArbiter::Waiting waiting_classes() const;
    std::uint64_t discard(TrafficClass its_class, std::size_t first, Ticks now, Outcome& outcome);
    void take_any(Ticks now, Batch<Packet>& taken);

    void begin(Ticks now, Outcome& outcome);
    void close_bypass();
    std::size_t size() const { return queues_[0].size() + queues_[1].size() + queues_[2].size(); }
    std::size_t free_in(const ClassQueue& own) const {
        return limit_ - std::min(own.size(), limit_);
    }
    ClassQueue& queue(TrafficClass its_class) {
        return queues_[static_cast<std::size_t>(its_class)];
    }
    const ClassQueue& queue(TrafficClass its_class) const {
        return queues_[static_cast<std::size_t>(its_class)];
    }

    const FlowKey flow_key_;
    const LinkDelay link_delay_;
    Bypass bypass_;
    bool bypass_is_open_ = false;
    bool policy_holds_best_effort_;
    bool uses_codel_;
    std::size_t limit_;
    DiscardRules rules_;
    Trim trim_;
    Shaper shaper_;
    ClassArbiter arbiter_;
    Codel codel_;
    /// The next arrival's stamp.
    Ticks arrival_ = -never;
    std::uint32_t serial_ = 0;
    std::minstd_rand random_;
    /// Room for `take_over` to sort in, so that it need not allocate.
    std::unique_ptr<Packet[]> moving_;
    std::array<ClassQueue, class_names.size()> queues_;
};

}  // namespace hoplax::sched
