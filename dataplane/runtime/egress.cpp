#include "dataplane/runtime/egress.hpp"

#include "dataplane/circuit_places.hpp"
#include "dataplane/runtime/stale.hpp"

namespace hoplax {

Egress::Egress(Port& port, std::size_t workers, Doorbell& owner, const ForwardingTables& tables)
    : port_(port),
      tables_(tables),
      takes_chains_(port.device.layout().takes_chains),
      transmit_queues_(port, workers),
      shards_(transmit_queues_.size()),
      first_({port, transmit_queues_, tables}, 0, port.owner, owner) {
    shards_.front() = &first_;
}

Egress::~Egress() {
    port_.up = false;
    first_.serve({});
    for (const auto& shard : further_shards_) {
        shard->serve({});
    }
}

std::size_t Egress::buffers_for(const PortPlan& port, std::size_t workers) {
    const std::size_t shards = most_shards(port, workers);
    return sched::class_names.size() * port.queue.room() + port.circuit_buffers +
           shards * Shard::buffers_on_the_way(workers) + workers * burst_size;
}

Shard& Egress::make_shard(std::uint16_t index, Doorbell& doorbell) {
    shards_.at(index) = further_shards_
                            .emplace_back(std::make_unique<Shard>(
                                Shard::Shared{port_, transmit_queues_, tables_}, index,
                                transmit_queues_.worker_of(index), doorbell))
                            .get();
    return *shards_[index];
}

bool Egress::queue(std::size_t worker, const Burst& burst, PacketSet packets,
                   const Interface& out) {
    if (has_circuits_.load(std::memory_order_acquire)) {
        queue_in_circuits(worker, burst, packets, out);
        return false;
    }
    const std::uint16_t own = transmit_queues_.of_worker(worker);
    Batch<Packet*> planned;
    plan_for_port(burst, packets, out, own, planned);

    const bool is_owner = worker == port_.owner;
    const bool is_lent = transmit_queues_.is_lent(own);
    const Device* device = is_owner || (own != 0 && !is_lent) ? port_.device_if_up() : nullptr;
    sched::Bypass& bypass = first_.bypass();
    const sched::Ticks now = burst.now.ticks;
    const bool may_pass =
        device != nullptr && transmit_queues_.stalled().empty() && bypass.is_open();
    const std::uint64_t room = may_pass ? transmit_queues_.room(own, *device, now) : 0;
    const std::span passed =
        std::span(planned).first(room == 0 ? 0 : bypass.pass(planned, now, room));
    const std::span rest = std::span(planned).subspan(passed.size());
    if (!passed.empty()) {
        transmit_queues_.count_passed(own, passed);
        transmit_queues_.send(own, passed, *device, first_.departure(burst.now, worker, true));
    }
    if (is_owner && !rest.empty()) {
        first_.take(rest, burst.now);
    } else if (!rest.empty()) {
        first_.hand_over(rest, worker);
        transmit_queues_.lend(own);
        first_.ring();
    } else if (!transmit_queues_.stalled().empty()) {
        first_.ring();
    }
    return is_lent;
}

bool Egress::owes_queue_to(std::size_t worker) const {
    return transmit_queues_.is_lent(transmit_queues_.of_worker(worker)) &&
           first_.bypass().is_open() && transmit_queues_.stalled().empty();
}

void Egress::queue_from_linux(const Burst& burst, const Interface& out) {
    const auto deliver = [](Shard& shard, Batch<Packet*>& packets) {
        shard.hand_over_from_linux(packets);
        shard.ring();
    };
    if (has_circuits_.load(std::memory_order_acquire)) {
        share_out(burst, burst.forwarding, out, deliver);
    } else {
        Batch<Packet*> planned;
        plan_for_port(burst, burst.forwarding, out, 0, planned);
        deliver(first_, planned);
    }
}

void Egress::queue_in_circuits(std::size_t worker, const Burst& burst, PacketSet packets,
                               const Interface& out) {
    share_out(burst, packets, out, [&](Shard& shard, Batch<Packet*>& its) {
        if (shard.worker() == worker) {
            shard.take_for_circuits(its, !(burst.overdue & packets).empty(), burst.now);
        } else {
            shard.hand_over(its, worker);
            shard.ring();
        }
    });
}

template <class Deliver>
void Egress::share_out(const Burst& burst, PacketSet packets, const Interface& out,
                       Deliver deliver) {
    Batch<Packet*> planned;
    plan(burst, packets, out, 0, planned);
    if (const CircuitTable* table = out.circuits.get()) {
        step::find_circuits(burst, packets, *table);
    } else {
        for (Packet* packet : planned) {
            packet->circuit = 0;
        }
    }
    transmit_queues_.by_queue(
        planned, [&](std::uint16_t index, Batch<Packet*>& its) { deliver(*shards_[index], its); });
}

inline void Egress::plan(const Burst& burst, PacketSet packets, const Interface& out,
                         std::uint16_t queue, Batch<Packet*>& planned) {
    step::plan_departure(
        burst, packets,
        {out, port_.counters[burst.thread],
         transmit_queues_.size() > 1 ? std::optional<std::uint8_t>(queue) : std::nullopt},
        planned);
}

inline void Egress::plan_for_port(const Burst& burst, PacketSet packets, const Interface& out,
                                  std::uint16_t queue, Batch<Packet*>& planned) {
    plan(burst, packets, out, queue, planned);
    if (!(burst.overdue & packets).empty()) [[unlikely]] {
        demote_stale(
            planned, port_, burst.thread, burst.now, [&](const Packet& /*packet*/) -> const auto& {
                return first_.bypass().rules();
            });
    }
}

void Egress::report(PortStatus& status) const {
    first_.report(status);
    for (const auto& shard : further_shards_) {
        shard->report(status);
    }
    transmit_queues_.report(status);
}

}  // namespace hoplax
