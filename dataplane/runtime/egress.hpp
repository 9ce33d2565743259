#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "dataplane/runtime/shard.hpp"

namespace hoplax {

/// A port's way out. While there is no backlog, each worker sends by itself. Otherwise packets go
/// to the Shard of the port's owner. With circuits, each always goes to the shard of its circuit.
class Egress {
public:
    Egress(Port& port, std::size_t workers, Doorbell& owner, const ForwardingTables& tables);
    Egress(const Egress&) = delete;
    Egress& operator=(const Egress&) = delete;
    ~Egress();

    /// The most buffers that can wait here.
    static std::size_t buffers_for(const PortPlan& port, std::size_t workers);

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
    std::size_t handed_over() const { return first_.handed_over(); }

    /// For the twins' thread.
    void queue_from_linux(const Burst& burst, const Interface& out);

    // For the control thread.

    /// Null if it has not been made. The first always has.
    Shard* shard(std::size_t index) const { return shards_.at(index); }
    /// For the worker that has the transmit queue of that number.
    Shard& make_shard(std::uint16_t index, Doorbell& doorbell);

    sched::SharedLink& shared_link() { return shared_link_; }

    /// While this is on, workers say of each packet which circuit it is for, and lend no queue.
    void look_for_circuits(bool is_on) { has_circuits_.store(is_on, std::memory_order_release); }

    void report(PortStatus& status) const;
    const TransmitQueues& transmit_queues() const { return transmit_queues_; }

private:
    void plan(const Burst& burst, PacketSet packets, const Interface& out, std::uint16_t queue,
              Batch<Packet*>& planned);
    /// Calls `deliver(shard, its packets)`.
    template <class Deliver>
    void share_out(const Burst& burst, PacketSet packets, const Interface& out, Deliver deliver);
    void plan_for_port(const Burst& burst, PacketSet packets, const Interface& out,
                       std::uint16_t queue, Batch<Packet*>& planned);
    void queue_in_circuits(std::size_t worker, const Burst& burst, PacketSet packets,
                           const Interface& out);

    Port& port_;
    const ForwardingTables& tables_;
    const bool takes_chains_;
    std::atomic<bool> has_circuits_{false};
    TransmitQueues transmit_queues_;
    sched::SharedLink shared_link_;
    /// One place for each transmit queue.
    std::vector<Shard*> shards_;
    std::vector<std::unique_ptr<Shard>> further_shards_;
    Shard first_;
};

}  // namespace hoplax
