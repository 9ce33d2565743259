#pragma once

#include <atomic>
#include <vector>

#include "dataplane/forward/steps.hpp"
#include "dataplane/port_status.hpp"
#include "dataplane/runtime/handover.hpp"
#include "dataplane/runtime/port.hpp"
#include "dataplane/sched/byte_queue_limit.hpp"

namespace hoplax {

/// A port has at most as many queues as a burst has packets.
using QueueSet = PacketSet;

/// A device's transmit queues, with what each has yet to take. The first is the port's owner's,
/// and each other belongs to one worker, as far as there are enough.
///
/// A packet always leaves by the queue of the worker that received it, so a flow keeps its order
/// whether or not it waits in the scheduler. No queue needs a lock: a worker that hands packets
/// over lends its queue to the owner with them, and does not use it until it is given back.
///
/// With circuits, a packet leaves by the queue of its Shard instead, and nothing is lent.
class TransmitQueues {
public:
    TransmitQueues(const Port& port, std::size_t workers);

    std::size_t size() const { return queues_.size(); }
    std::size_t workers() const { return workers_; }

    /// The queue for what this worker receives.
    std::uint16_t of_worker(std::size_t worker) const {
        const std::size_t queue = worker - port_.owner + (worker < port_.owner ? workers_ : 0);
        return static_cast<std::uint16_t>(queue < queues_.size() ? queue : 0);
    }

    std::size_t worker_of(std::uint16_t queue) const { return (port_.owner + queue) % workers_; }

    /// Those whose device has not taken all that it was given. They get no more until it has.
    QueueSet stalled() const { return QueueSet(stalled_.load(std::memory_order_acquire)); }

    /// Calls `use(queue, its packets)` for each `transmit_queue` that the packets name.
    template <class Use>
    void by_queue(Batch<Packet*>& packets, Use use) const;

    // For the thread that holds the queue.

    /// A packet may go into the device's ring for as long as fewer bytes on the wire than this have
    /// gone before it. Ask only with packets to send.
    std::uint64_t room(std::uint16_t index, const Device& device, sched::Ticks now);
    void send(std::uint16_t index, std::span<Packet* const> packets, const Device& device,
              const step::Departure& departure);
    /// Returns whether the device took any more.
    bool retry(QueueSet queues, const Device& device, sched::Ticks now);
    void drop_unsent(QueueSet queues);
    /// Counts packets as having waited no time.
    void count_passed(std::uint16_t queue, std::span<Packet* const> packets);

    // For a worker that is not the owner. The first queue is never lent.

    /// Call it after handing packets over.
    void lend(std::uint16_t queue);
    bool is_lent(std::uint16_t queue) const;

    // For the owner.

    /// As `room`, for packets that may be bound for any of the queues that it holds.
    std::uint64_t room_for_owner(const Device& device, sched::Ticks now);
    /// Sends each packet by the queue of the worker that received it.
    void send_by_origin(Batch<Packet*>& packets, const Device& device,
                        const step::Departure& departure);

    bool any_is_lent() const;
    /// Only while nothing is stalled, and no packet waits but perhaps in the hand-over.
    void give_back(const Handover& handover);

    // For any thread.

    void report(PortStatus& status) const;
    /// Adds what has been sent by one of the port's interfaces.
    void report_sent(InterfaceIndex interface, PortCounts<std::uint64_t>& counts) const;

private:
    struct Sent {
        Counter packets;
        Counter bytes;
    };

    struct Queue {
        explicit Queue(std::size_t most_in_ring) : limit(router_tick_rate, most_in_ring) {}

        Counters counters;
        std::array<Sent, max_interfaces> sent;
        Batch<rte_mbuf*> unsent;
        std::uint64_t unsent_bytes = 0;
        /// Those leave by several interfaces.
        bool is_mixed = false;
        Counter held;
        std::array<Counter, sched::class_names.size()> passed;
        sched::ByteQueueLimit limit;
        std::array<Counter, TimeBuckets::count> ring_delays;
        alignas(64) std::atomic<std::uint64_t> loans{0};
        std::atomic<std::uint64_t> loans_ended{0};
    };

    void poll_ring(std::uint16_t index, const Device& device, sched::Ticks now);
    std::size_t transmit(std::uint16_t index, const Device& device, sched::Ticks now);
    static std::size_t transmit_mixed(Queue& queue, TransmitRing& ring);
    void set_stalled(std::size_t index, bool stalled);

    const Port& port_;
    const std::size_t workers_;
    const bool measures_ring_;
    const bool is_trunk_;
    std::vector<std::unique_ptr<Queue>> queues_;
    /// A bit for each queue that has something unsent. One shard retries it.
    alignas(64) std::atomic<std::uint64_t> stalled_{0};
};

template <class Use>
void TransmitQueues::by_queue(Batch<Packet*>& packets, Use use) const {
    if (queues_.size() == 1) {
        use(0, packets);
        return;
    }
    for (PacketSet left = PacketSet::below(packets.size()); !left.empty();) {
        const std::uint16_t queue = packets[left.first()]->transmit_queue;
        PacketSet its;
        for (const std::size_t i : left) {
            its.add_if(packets[i]->transmit_queue == queue, i);
        }
        left = left - its;
        Batch<Packet*> part;
        for (const std::size_t i : its) {
            part.push_back(packets[i]);
        }
        use(queue, part);
    }
}

}  // namespace hoplax
