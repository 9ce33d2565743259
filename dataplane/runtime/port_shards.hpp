#pragma once

#include <functional>

#include "dataplane/runtime/worker.hpp"

namespace hoplax {

/// The control thread's hold on a port's shards. It has their workers make each change, between
/// two rounds.
class PortShards {
public:
    using Workers = std::vector<std::unique_ptr<Worker>>;
    using Change = std::function<void(sched::Scheduler&, sched::Ticks now)>;

    PortShards(Port& port, Egress& egress, const Workers& workers, Rcu& rcu, const Clock& clock)
        : port_(port), egress_(egress), workers_(workers), rcu_(rcu), clock_(clock) {}

    /// How many its circuits should be spread over.
    std::size_t wanted() const;
    const Shard& operator[](std::size_t index) const { return *egress_.shard(index); }

    /// Waits until it is done.
    void change(std::size_t index, const Change& change);
    void configure(const sched::Settings& settings);

    /// Makes these the shards that may have circuits, and shares the port's link and buffers out
    /// among them. With none, the port is as one that never had circuits. A shard that is left out
    /// must have none, and must not be in any CircuitTable.
    void use(QueueSet shards);

private:
    void run_on(std::size_t index, const std::function<void()>& task);

    Port& port_;
    Egress& egress_;
    const Workers& workers_;
    Rcu& rcu_;
    const Clock& clock_;
    QueueSet in_use_;
};

}  // namespace hoplax
