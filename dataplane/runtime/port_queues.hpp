#pragma once

#include "dataplane/circuit_places.hpp"
#include "dataplane/runtime/port_shards.hpp"

namespace hoplax {

/// A port's queue and circuits, as the control thread changes them. No waiting packet is lost.
class PortQueues {
public:
    PortQueues(Port& port, Egress& egress, const PortShards::Workers& workers,
               ForwardingTables& tables, const Clock& clock)
        : port_(port), tables_(tables), shards_(port, egress, workers, tables.rcu, clock) {}

    void configure(const sched::Settings& settings);

    /// Takes the whole list, and touches only the circuits that have changed. One that is gone, or
    /// has another parent, gets no more packets, and sends those that it has. If it throws, nothing
    /// has changed.
    void set_circuits(std::vector<CircuitPlan> plans);
    /// Forgets the former circuits that have sent their last packet.
    void free_drained();

    const std::vector<CircuitPlan>& plans() const { return plans_; }
    /// In the same order.
    std::vector<CircuitStatus> statuses() const;

private:
    /// For each of a list of circuits, its place in another.
    using Matches = std::vector<std::optional<std::size_t>>;

    /// What keeps counts from falling or jumping as the tree changes.
    struct Legacy {
        /// Of the circuit's former selves, and of circuits that were within it.
        CircuitStatus inherited;
        /// Of its counts, those from before it came to its present parent.
        CircuitStatus brought;
    };

    Matches matches_for(const std::vector<CircuitPlan>& plans) const;
    QueueSet shards_needed() const;
    /// Calls `change(scheduler, now, i)` for each of the `places` that is `wanted(i)`, in order.
    template <class Wanted, class Change>
    void change_each(std::span<const CircuitPlace> places, Wanted wanted, Change change);
    void publish_tables();
    void retire(const std::vector<CircuitPlan>& plans, const std::vector<CircuitPlace>& places,
                const Matches& matches);

    Port& port_;
    ForwardingTables& tables_;
    PortShards shards_;
    /// Those that the present circuits were spread over.
    std::size_t spread_ = 0;
    // These three go together.
    std::vector<CircuitPlan> plans_;
    std::vector<CircuitPlace> places_;
    std::vector<Legacy> legacies_;
    /// Former circuits, each before its parent.
    std::vector<CircuitPlace> draining_;
    std::vector<bool> taken_ids_ = std::vector<bool>(circuit_ids);
};

}  // namespace hoplax
