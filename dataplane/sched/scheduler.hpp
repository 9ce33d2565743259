#pragma once

#include <array>
#include <memory>
#include <span>

#include "dataplane/sched/budget.hpp"
#include "dataplane/sched/bypass.hpp"
#include "dataplane/sched/class_arbiter.hpp"
#include "dataplane/sched/class_queue.hpp"
#include "dataplane/sched/codel.hpp"
#include "dataplane/sched/discard_rules.hpp"
#include "dataplane/sched/outcome.hpp"
#include "dataplane/sched/trim.hpp"

namespace hoplax::sched {

/// One port's queues, discard rules and shaper. It has no clock, and allocates only when made.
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

    /// Moves all of `former`'s packets here, in their order of arrival, and goes on from where its
    /// link was. This one must be new, and have the `capacity` for them.
    void take_over(Scheduler& former, Ticks now);

    /// Only while nothing waits. Any of the calls above closes it again.
    void open_bypass() {
        if (!bypass_is_open_) {
            bypass_is_open_ = true;
            bypass_.open(shaper_.free_at());
        }
    }

    // These are for any thread.
    const DiscardRules& rules() const { return bypass_.rules(); }
    Bypass& bypass() { return bypass_; }
    FlowKey flow_key() const { return flow_key_; }
    const LinkDelay& link_delay() const { return link_delay_; }

    /// When `dequeue` next has something to do.
    Ticks next_release() const { return empty() ? never : shaper_.next_release(); }
    Ticks link_free_at() const { return shaper_.free_at(); }

    bool empty() const { return size() == 0; }
    Backlog backlog(TrafficClass traffic_class) const {
        const Backlog own = queue(traffic_class).all();
        const Backlog part = queue(TrafficClass::deadline).best_effort_part();
        if (traffic_class == TrafficClass::deadline) {
            return {own.packets - part.packets, own.bytes - part.bytes};
        }
        return class_for(traffic_class) == traffic_class ? own : part;
    }

    /// For each class, a number of arrivals beyond which all would be dropped as `queue_full`, as
    /// things stand. There is none while nothing waits, or unless places go to whoever comes first.
    ClassCounts room() const;

private:
    /// A place in the order of arrival.
    struct Stamp {
        Ticks arrival = -never;
        std::size_t serial = 0;

        void put_on(Packet& packet) {
            packet.arrival = arrival;
            packet.serial = static_cast<std::uint16_t>(serial++);
        }
    };

    // The way in.
    /// The class in whose queue it waits.
    TrafficClass class_for(TrafficClass own) const {
        return class_for_[static_cast<std::size_t>(own)];
    }
    static bool stamp_alike(std::span<Packet* const> packets, Stamp stamp);
    void admit_mixed(std::span<Packet* const> packets, Stamp stamp, Ticks now, Outcome& outcome);
    void admit(TrafficClass its_class, std::span<Packet* const> packets, Ticks now,
               Outcome& outcome);
    void admit_each(TrafficClass its_class, std::span<Packet* const> packets, Ticks now,
                    Outcome& outcome);
    void place(ClassQueue& own, std::span<Packet* const> packets, Ticks now, Outcome& outcome);
    void overflow(ClassQueue& own, std::span<Packet* const> packets, Ticks now, Outcome& outcome);
    bool passes_on_arrival(Packet& packet, Ticks now, Outcome& outcome) const;

    // The way out.
    ClassArbiter::Waiting waiting_classes(Ticks now);
    bool may_discard(TrafficClass its_class) const;
    std::uint64_t discard(TrafficClass its_class, std::size_t first, Ticks now, Outcome& outcome);
    void take_any(Ticks now, Batch<Packet*>& taken);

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
    std::array<TrafficClass, class_names.size()> class_for_;
    bool uses_codel_;
    std::size_t limit_;
    DiscardRules rules_;
    Trim trim_;
    Shaper shaper_;
    ClassArbiter arbiter_;
    Codel codel_;
    Stamp next_stamp_;
    /// The last arrivals were of several classes, so the next are not looked at for being of one.
    bool expects_mixed_ = false;
    /// Room for `take_over` to sort in, so that it need not allocate.
    std::unique_ptr<Packet*[]> moving_;
    Store store_;
    std::array<ClassQueue, class_names.size()> queues_;
};

inline void Scheduler::close_bypass() {
    if (bypass_is_open_) {
        bypass_is_open_ = false;
        shaper_.idle_until(bypass_.close());
    }
}

inline void Scheduler::begin(Ticks now, Outcome& outcome) {
    outcome.sent.clear();
    outcome.dropped.clear();
    outcome.trimmed = 0;
    close_bypass();
    empty() ? shaper_.idle_until(now) : shaper_.resume(now);
}

}  // namespace hoplax::sched
