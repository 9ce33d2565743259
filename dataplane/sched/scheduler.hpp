#pragma once

#include <array>
#include <optional>
#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/drop_reason.hpp"
#include "dataplane/sched/class_arbiter.hpp"
#include "dataplane/sched/codel.hpp"
#include "dataplane/sched/packet_ring.hpp"
#include "dataplane/sched/policy/list.hpp"
#include "dataplane/sched/settings.hpp"
#include "dataplane/sched/shaper.hpp"

namespace hoplax::sched {

struct Drop {
    Packet packet;
    DropReason reason;
};

/// The packets that left the scheduler in one call, which overwrites the last call's.
struct Outcome {
    Batch<Packet> sent;
    Batch<Drop> dropped;
};

struct Backlog {
    std::uint32_t packets = 0;
    /// The sum of the packets' lengths.
    std::uint64_t bytes = 0;
};

/// One port's queues, discard rule and shaper. It has no clock, and allocates only when made.
class Scheduler {
public:
    Scheduler(const Settings& settings, TickRate clock);

    /// Queues up to a burst of packets, and drops those whose class is full.
    void enqueue(std::span<const Packet> packets, Ticks now, Outcome& outcome);

    /// Like `enqueue`, but a packet that finds no queue and a free link is sent at once.
    void offer(std::span<const Packet> packets, Ticks now, Outcome& outcome);

    /// Takes up to a burst of the packets that the link has time for.
    void dequeue(Ticks now, Outcome& outcome);

    /// Takes up to a burst of packets regardless of the link, as drops for `reason`.
    void flush(DropReason reason, Ticks now, Outcome& outcome);

    /// When `dequeue` next has something to do.
    Ticks next_release() const { return empty() ? never : shaper_.next_release(); }

    bool empty() const { return waiting_ == 0; }

    Backlog backlog(TrafficClass traffic_class) const {
        return backlog_[static_cast<std::size_t>(traffic_class)];
    }

    /// Moves all of `former`'s packets here, in their order of arrival, and goes on from where its
    /// link was. This one must be new, and have the `capacity` for them.
    void take_over(Scheduler& former, Ticks now);

private:
    void begin(Ticks now, Outcome& outcome);
    void admit(std::span<const Packet> packets, Outcome& outcome);
    template <class Queue>
    PacketRing* ring_for(const Packet& packet);
    template <class Queue>
    void store(Queue& queue, const Packet& packet);
    template <class Queue>
    void release_from(Queue& queue, Ticks now, Outcome& outcome);
    template <class Queue>
    Packet take(Queue& queue, TrafficClass turn, Ticks now);

    ClassArbiter::Waiting waiting_classes() const;
    std::size_t held_by_policy() const { return waiting_ - control_.size() - best_effort_.size(); }
    bool is_expired(const Packet& packet, Ticks now) const;
    std::optional<DropReason> verdict(const Packet& packet, TrafficClass turn, Ticks now);

    Settings settings_;
    Ticks hop_time_;
    Shaper shaper_;
    ClassArbiter arbiter_;
    Codel codel_;
    std::size_t waiting_ = 0;
    std::uint32_t next_serial_ = 0;
    std::array<Backlog, class_names.size()> backlog_{};
    PacketRing control_;
    PacketRing best_effort_;
    Policies::Queue policy_;
    /// Room for `take_over` to sort in, so that it need not allocate.
    std::unique_ptr<Packet[]> moving_;
};

}  // namespace hoplax::sched
