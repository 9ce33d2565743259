#pragma once

#include <memory>

#include "dataplane/forward/steps.hpp"
#include "dataplane/runtime/doorbell.hpp"
#include "dataplane/runtime/queue_statistics.hpp"
#include "dataplane/runtime/transmit_queues.hpp"

namespace hoplax {

/// A port's way out. While there is no backlog, each worker sends by itself. Otherwise packets go
/// to the one worker that owns the scheduler, so that their order is exact without a lock.
class Egress {
public:
    Egress(Port& port, std::size_t workers, Doorbell& owner, const ForwardingTables& tables);
    Egress(const Egress&) = delete;
    Egress& operator=(const Egress&) = delete;
    ~Egress();

    /// The most buffers that can wait here.
    static std::size_t buffers_for(const sched::Settings& settings, std::size_t workers);

    // For any worker.

    /// The step `queue`, for those of the burst's packets that leave by the interface `out`.
    /// Returns whether it was only for want of its transmit queue that the worker handed over.
    bool queue(std::size_t worker, const Burst& burst, PacketSet packets, const Interface& out);

    /// Whether the worker could send by itself, if only it had its transmit queue back.
    bool owes_queue_to(std::size_t worker) const;

    /// For multicast copies: whether a frame may be in two buffers, and where a whole one fits.
    bool takes_chains() const { return takes_chains_; }
    const BufferPool& pool() const { return port_.pool; }

    /// The packets on their way from other workers to the owner.
    std::size_t handed_over() const { return from_workers_.size(); }

    // For the owner.

    /// Takes in what was handed over, and sends what is due. Returns whether a packet moved.
    bool serve(Instant now);

    /// When `serve` next has something to do.
    sched::Ticks next_service(sched::Ticks now) const;

    /// As Scheduler::configure. Other workers may use what it returns until their round ends.
    std::unique_ptr<sched::Bypass> configure(const sched::Settings& settings, sched::Ticks now);

    /// For the twins' thread.
    void queue_from_linux(const Burst& burst, const Interface& out);

    // For the control thread.
    void report(PortStatus& status) const;
    const TransmitQueues& transmit_queues() const { return transmit_queues_; }

private:
    bool is_idle() const { return scheduler_.empty() && !transmit_queues_.is_stalled(); }
    step::Departure departure(Instant now, std::size_t thread, bool is_at_once = false) const {
        return {now, scheduler_.bypass().link_delay(), tables_, thread, is_at_once};
    }
    void plan(const Burst& burst, PacketSet packets, const Interface& out, std::uint16_t queue,
              Batch<Packet*>& planned);
    void demote_stale(Instant now, Counters& counters, Batch<Packet*>& planned);
    bool may_bypass(const Device* device) const;
    std::span<Packet*> bypass(std::span<Packet*> packets, std::uint64_t room, sched::Ticks now);
    void hand_over(Handover& handover, std::span<Packet*> packets, Counters& counters);
    bool take_in(Handover& handover, Instant now);
    void take_all_in(Handover& handover, Instant instant);
    void enqueue(std::span<Packet*> packets, sched::Ticks now);
    bool release(const Device& device, Instant instant);
    void drop_all(sched::Ticks now);
    void account_for_outcome();

    Port& port_;
    const ForwardingTables& tables_;
    Doorbell& owner_;
    const bool takes_chains_;
    const bool has_other_workers_;
    sched::Scheduler scheduler_;
    TransmitQueues transmit_queues_;
    Handover from_workers_;
    Handover from_linux_;
    // What only the owner writes is kept off the lines that the others read.
    alignas(64) sched::Outcome outcome_;
    /// Since the scheduler's numbers were last published.
    bool has_changed_ = false;
    /// Packets were due, but a ring held all that it may.
    bool waits_for_ring_ = false;
    QueueStatistics statistics_;
};

}  // namespace hoplax
