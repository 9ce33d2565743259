#pragma once

#include <deque>

#include "dataplane/sched/scheduler.hpp"
#include "tools/scenario/scenario.hpp"
#include "tools/sim/timekeeper.hpp"
#include "tools/sim/wait_account.hpp"

namespace hoplax {

/// The scheduler of a link, and of all circuits within it.
struct SimulatedPort {
    SimulatedPort(const Scenario& scenario, std::size_t link, sched::Trim trim,
                  std::size_t circuit_buffers)
        : scheduler(scenario.links[link].queue, {}, trim, circuit_buffers),
          timekeeper{scenario.clocks[scenario.links[link].from], scenario.links[link].timing} {}

    sched::Scheduler scheduler;
    Timekeeper timekeeper;
    /// It is sending, or is about to choose. While only its circuits' rates hold it up, it is not.
    bool is_busy = false;
    /// When it chooses next, unless a packet comes first and finds it not busy.
    sched::Ticks due = sched::never;
};

/// What a packet crosses from one node to the next: a port's own link, or a circuit.
class SimulatedLink {
public:
    SimulatedLink(const Scenario::Link& plan, std::size_t its_place, SimulatedPort& its_port,
                  CircuitId its_circuit)
        : place(its_place),
          port(its_port),
          circuit(its_circuit),
          waits(plan.queue.policy),
          delay_(plan.delay.count()),
          line_(plan.queue, {}) {}

    /// Of a packet that leaves the scheduler `now`, after which the port is free at `port_free`.
    sched::Ticks arrival_of(const Packet& packet, sched::Ticks now, sched::Ticks port_free) {
        if (circuit == 0) {
            return port_free + delay_;
        }
        // A circuit that its parent has held up may catch up, but its line is no faster for that.
        line_.idle_until(now);
        line_.charge(line_.wire_size(packet.length));
        return line_.free_at() + delay_;
    }

    /// As in a router, a budget pays the greater of the circuit's and the port's.
    const sched::LinkDelay& link_delay_of(const Packet& packet) const {
        const sched::LinkDelay& own = port.scheduler.link_delay(circuit);
        const sched::LinkDelay& of_port = port.scheduler.link_delay();
        return circuit != 0 && own.of(packet) > of_port.of(packet) ? own : of_port;
    }

    /// In the scenario.
    const std::size_t place;
    SimulatedPort& port;
    const CircuitId circuit;
    WaitAccount waits;

private:
    sched::Ticks delay_;
    sched::Shaper line_;
};

/// A scenario's links. Only the ports that a flow crosses are made.
class SimulatedLinks {
public:
    SimulatedLinks(const Scenario& scenario, sched::Trim trim)
        : scenario_(scenario), trim_(trim), links_(scenario.links.size()) {}

    /// By its place in the scenario. It stays in its place.
    SimulatedLink& at(std::size_t link) {
        if (!links_[link]) {
            add_port(scenario_.links.port_of(link));
        }
        return *links_[link];
    }

private:
    void add_port(std::size_t link) {
        const std::vector<std::size_t> circuits = scenario_.links.circuits_of(link);
        // So many that each queue has all of its `limit`.
        std::size_t buffers = 0;
        for (const std::size_t circuit : circuits) {
            buffers += 2 * sched::class_names.size() * scenario_.links[circuit].queue.limit;
        }
        SimulatedPort& port =
            ports_.emplace_back(scenario_, link, trim_, std::min(buffers, most_circuit_buffers));
        links_[link].emplace(scenario_.links[link], link, port, 0);
        for (CircuitId id = 1; const std::size_t circuit : circuits) {
            const Scenario::Link& plan = scenario_.links[circuit];
            port.scheduler.set_circuit(id, links_[plan.parent.value()]->circuit, plan.queue, 0);
            links_[circuit].emplace(plan, circuit, port, id++);
        }
    }

    static constexpr std::size_t most_circuit_buffers = 10'000'000;

    const Scenario& scenario_;
    sched::Trim trim_;
    std::deque<SimulatedPort> ports_;
    std::vector<std::optional<SimulatedLink>> links_;
};

}  // namespace hoplax
