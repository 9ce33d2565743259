#pragma once

#include <memory>

#include "dataplane/forward/steps.hpp"
#include "dataplane/runtime/doorbell.hpp"
#include "dataplane/runtime/queue_statistics.hpp"
#include "dataplane/runtime/transmit_queues.hpp"

namespace hoplax {

/// The queues of a port that one worker runs, so that their order is exact without a lock. Other
/// threads hand their packets over.
///
/// The first shard is that of the port's owner, and has the port's own queue. There are others
/// only where circuits are spread over workers. Each sends by the transmit queue of its number.
class Shard {
public:
    /// What all of a port's shards work on.
    struct Shared {
        Port& port;
        TransmitQueues& transmit_queues;
        const ForwardingTables& tables;
    };

    Shard(Shared shared, std::uint16_t index, std::size_t worker, Doorbell& doorbell);
    Shard(const Shard&) = delete;
    Shard& operator=(const Shard&) = delete;

    /// The most buffers that can be on their way to one.
    static std::size_t buffers_on_the_way(std::size_t workers);

    // For any thread.

    std::size_t worker() const { return worker_; }
    sched::Bypass& bypass() const { return scheduler_.bypass(); }

    /// The caller then rings. `packets` is used up.
    void hand_over(std::span<Packet*> packets, std::size_t thread);
    void hand_over_from_linux(std::span<Packet*> packets);
    void ring() { doorbell_.ring(); }
    /// From other workers.
    std::size_t handed_over() const { return from_workers_.size(); }

    step::Departure departure(Instant now, std::size_t thread, bool is_at_once = false) const {
        return {now, bypass().link_delay(), tables_, thread, is_at_once};
    }

    // For its worker.

    /// Queues packets that the worker has just received.
    void take(std::span<Packet*> packets, Instant now);
    /// The same with circuits, which may let them pass. Some `are_overdue`.
    void take_for_circuits(Batch<Packet*>& packets, bool are_overdue, Instant now);

    /// Takes in what was handed over, and sends what is due. Returns whether a packet moved. The
    /// worker `is_hurried` while its receive queues have more than it can take in a round.
    bool serve(Instant now, bool is_hurried = false);

    /// When `serve` next has something to do.
    sched::Ticks next_service(sched::Ticks now) const;

    /// For a change to its scheduler. All that was handed over has gone into that before.
    sched::Scheduler& change_scheduler(Instant now);

    /// The transmit queues that it retries when they stall. At first the first shard has all.
    void set_queues(QueueSet queues) { queues_ = queues; }

    // For the control thread.
    void report(PortStatus& status) const;
    CircuitStatus status_of(CircuitId id) const { return scheduler_.status_of(id); }

private:
    bool is_stalled() const { return !(transmit_queues_.stalled() & queues_).empty(); }
    bool is_idle() const { return scheduler_.empty() && !is_stalled(); }
    /// In the device's rings. With a null device there is none.
    std::uint64_t room(const Device* device, sched::Ticks now);
    bool take_in(Handover& handover, Instant now);
    void take_all_in(Handover& handover, Instant now);
    void pass_or_enqueue(Batch<Packet*>& packets, Instant now);
    void pass_or_enqueue_in_circuits(Batch<Packet*>& packets, bool is_at_once, Instant now);
    void enqueue(std::span<Packet*> packets, sched::Ticks now);
    void demote_stale_in_circuits(Batch<Packet*>& packets, Instant now);
    bool release(const Device& device, Instant now);
    void drop_all(sched::Ticks now);
    void account_for_outcome();

    Port& port_;
    TransmitQueues& transmit_queues_;
    const ForwardingTables& tables_;
    Doorbell& doorbell_;
    const std::uint16_t index_;
    const std::size_t worker_;
    const bool has_other_workers_;
    Handover from_workers_;
    Handover from_linux_;
    sched::Scheduler scheduler_;
    sched::Outcome outcome_;
    QueueSet queues_;
    /// Since the scheduler's numbers were last published.
    bool has_changed_ = false;
    /// Packets were due, but a ring held all that it may.
    bool waits_for_ring_ = false;
    QueueStatistics statistics_;
};

}  // namespace hoplax
