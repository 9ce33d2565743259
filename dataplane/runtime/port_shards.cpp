#include "dataplane/runtime/port_shards.hpp"

#include "dataplane/circuit_places.hpp"

namespace hoplax {

std::size_t PortShards::wanted() const {
    const std::optional<Rate> rate = port_.plan.queue.rate;
    return rate && *rate < least_rate_to_spread
               ? 1
               : most_shards(port_.plan, egress_.transmit_queues().size());
}

void PortShards::run_on(std::size_t index, const std::function<void()>& task) {
    workers_[egress_.shard(index)->worker()]->run_task(task);
}

void PortShards::change(std::size_t index, const Change& change) {
    run_on(index, [&] {
        const Instant now = clock_.now();
        change(egress_.shard(index)->change_scheduler(now), now.ticks);
    });
}

void PortShards::configure(const sched::Settings& settings) {
    std::vector<std::unique_ptr<sched::Bypass>> former(egress_.transmit_queues().size());
    for (std::size_t index = 0; index < former.size(); ++index) {
        if (egress_.shard(index) != nullptr) {
            change(index, [&](sched::Scheduler& scheduler, sched::Ticks now) {
                former[index] = scheduler.configure(settings, now);
            });
        }
    }
    rcu_.synchronize();
    port_.plan.queue = settings;
}

void PortShards::use(QueueSet shards) {
    const QueueSet first = QueueSet::below(1);
    shards = shards.empty() ? shards : shards | first;
    if (shards == in_use_) {
        return;
    }
    if (in_use_.empty()) {
        egress_.look_for_circuits(true);
        rcu_.synchronize();
    }
    for (const std::size_t index : in_use_ - shards - first) {
        change(index, [&](sched::Scheduler& scheduler, sched::Ticks now) {
            scheduler.share(nullptr, 0, 0, now);
            egress_.shard(index)->set_queues({});
        });
    }
    // The first shard lets go of the others' transmit queues before they take them.
    const std::size_t all = egress_.transmit_queues().size();
    const std::size_t of_port = sched::class_names.size() * port_.plan.queue.room();
    const std::size_t of_each =
        port_.plan.circuit_buffers / std::max<std::size_t>(shards.size(), 1);
    for (const std::size_t index : shards | first) {
        if (egress_.shard(index) == nullptr) {
            const auto queue = static_cast<std::uint16_t>(index);
            Worker& worker = *workers_[egress_.transmit_queues().worker_of(queue)];
            Shard& made = egress_.make_shard(queue, worker.doorbell());
            worker.run_task([&] { worker.add_shard(made); });
        }
        QueueSet queues;
        queues.add(index);
        change(index, [&](sched::Scheduler& scheduler, sched::Ticks now) {
            scheduler.share(shards.size() > 1 ? &egress_.shared_link() : nullptr, index,
                            of_each + (index == 0 ? of_port : 0), now);
            egress_.shard(index)->set_queues(index == 0 ? (QueueSet::below(all) - shards) | first
                                                        : queues);
        });
    }
    egress_.look_for_circuits(!shards.empty());
    in_use_ = shards;
}

}  // namespace hoplax
