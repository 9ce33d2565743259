#pragma once

#include <deque>
#include <map>
#include <memory>

#include "dataplane/device/eal.hpp"
#include "dataplane/runtime/port_queues.hpp"

namespace hoplax {

/// The forwarding plane, as the control thread sees it. Its ports start switched off.
class Dataplane {
public:
    explicit Dataplane(const DataplanePlan& plan, const OpenDriver& open_driver = open_dpdk_driver,
                       Clock::Source time = clock_gettime);
    Dataplane(const Dataplane&) = delete;
    Dataplane& operator=(const Dataplane&) = delete;
    ~Dataplane();

    /// The DPDK memory that `plan` takes.
    static MemoryByNode memory_for(const DataplanePlan& plan);
    /// What only IPv6 and multicast touch. In hugepages, it comes from what is left.
    static std::size_t spare_memory_for(const DataplanePlan& plan);

    /// The workers' threads.
    void start();
    void stop();

    /// While they are stopped: has each worker do one round. Returns whether any had work.
    bool step();

    Clock& clock() { return clock_; }
    ForwardingTables& tables() { return tables_; }
    SlowPath& slow_path() { return slow_path_; }
    OddDeadlines& odd_deadlines() { return odd_deadlines_; }
    UnmarkedFlows& unmarked_flows() { return tables_.unmarked_flows; }
    Port& port(PortIndex index) { return *ports_.at(index); }

    /// For the twins' thread: queues the frames that Linux sent on the interface's twin, until
    /// `next` gives an empty one, or it has had a burst. Returns how many there were.
    using NextFrame = std::function<std::span<const std::uint8_t>()>;
    std::size_t send_from_linux(InterfaceIndex index, Origin origin, const NextFrame& next);

    /// Changes how a port queues and shapes. No waiting packet is lost.
    void set_queue(PortIndex index, const sched::Settings& settings) {
        queues_.at(index).configure(settings);
    }

    // As PortQueues has them.
    void set_circuits(PortIndex index, std::vector<CircuitPlan> plans) {
        queues_.at(index).set_circuits(std::move(plans));
    }
    const std::vector<CircuitPlan>& circuit_plans(PortIndex index) const {
        return queues_.at(index).plans();
    }
    std::vector<CircuitStatus> circuit_statuses(PortIndex index) const {
        return queues_.at(index).statuses();
    }
    /// To be called now and then.
    void free_drained_circuits();

    /// Calls `change` while no worker uses the port's device. Packets for it are dropped meanwhile.
    void change_device(PortIndex index, const std::function<void(Device&)>& change);

    /// With the counts of its own interface, and not those of its VLANs.
    PortStatus status(PortIndex index);

    /// That of its port, or for a VLAN only what it has received, dropped of that, and sent.
    PortStatus status_of(InterfaceIndex index);

    struct Buffers {
        std::size_t total = 0;
        std::size_t in_use = 0;
    };
    Buffers buffers() const;

private:
    PortCounts<std::uint64_t> counts_of(InterfaceIndex index) const;
    bool uses_transparent_pages() const;
    BufferPool& pool_for(const PortPlan& port);
    void add_interface(InterfaceIndex index, const Port& port, std::uint16_t vlan);
    void add_ports(const OpenDriver& open_driver);
    void connect(Port& port);

    Burst from_linux_;
    DataplanePlan plan_;
    Eal eal_;
    Clock clock_;
    std::map<std::pair<BufferKind, int>, BufferPool> pools_;
    ForwardingTables tables_;
    SlowPath slow_path_;
    OddDeadlines odd_deadlines_;
    std::vector<std::unique_ptr<Worker>> workers_;
    std::vector<std::unique_ptr<Port>> ports_;
    std::vector<std::unique_ptr<Egress>> egresses_;
    std::deque<PortQueues> queues_;
};

}  // namespace hoplax
