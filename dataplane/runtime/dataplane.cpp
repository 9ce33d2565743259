#include "dataplane/runtime/dataplane.hpp"

#include <rte_mbuf.h>

#include <algorithm>
#include <random>
#include <set>

#include "dataplane/port_owners.hpp"
#include "os/cores.hpp"

namespace hoplax {
namespace {

static_assert(rules::Classifier::read_ahead <= BufferKind::least_frame_room);

/// Enough for every queue and ring to be full at once, so that no port can starve another.
std::size_t buffers_per_pool(const DataplanePlan& plan, BufferKind kind) {
    const std::size_t per_thread = 2 * (BufferPool::cache_size + burst_size);
    std::size_t count = SlowPath::buffers() + (plan.workers() + 1) * per_thread;
    for (const PortPlan& port : plan.ports) {
        count += Egress::buffers_for(port, plan.workers());
        // A NIC's transmit ring holds buffers from any pool.
        if (BufferKind::of(port) == kind || port.device.kind == DeviceName::Kind::pci) {
            count += Layout::buffers_for(port, plan.workers());
        }
    }
    return count;
}

std::vector<std::string> pci_devices(const DataplanePlan& plan) {
    std::vector<std::string> devices;
    for (const PortPlan& port : plan.ports) {
        if (port.device.kind == DeviceName::Kind::pci) {
            devices.push_back(port.device.arguments);
        }
    }
    return devices;
}

}  // namespace

Dataplane::Dataplane(const DataplanePlan& plan, const OpenDriver& open_driver, Clock::Source time)
    : plan_(plan),
      eal_(memory_for(plan), pci_devices(plan), spare_memory_for(plan)),
      clock_(time),
      tables_(plan.max_routes, plan.workers() + 1) {
    if (uses_transparent_pages()) {
        tables_.routes.use_transparent_pages();
        tables_.ipv6_routes.use_transparent_pages();
    }
    tables_.ipv6_option = plan.ipv6_option;
    tables_.hash_seed = std::random_device()();
    const BufferPool& heads =
        pools_
            .try_emplace({Replicator::head_kind, SOCKET_ID_ANY}, Replicator::head_kind,
                         Replicator::heads_for(plan.workers()), SOCKET_ID_ANY, false)
            .first->second;
    for (unsigned index = 0; index < plan.workers(); ++index) {
        workers_.push_back(std::make_unique<Worker>(
            index, plan.idle,
            Worker::Shared{clock_, tables_, egresses_, slow_path_, odd_deadlines_, heads}));
    }
    add_ports(open_driver);
}

Dataplane::~Dataplane() {
    stop();
    for (auto& [key, pool] : pools_) {
        pool.leave_to_eal();
    }
}

MemoryByNode Dataplane::memory_for(const DataplanePlan& plan) {
    constexpr std::size_t for_drivers = 32 << 20;
    constexpr std::size_t for_rings = 8 << 20;
    std::set<std::pair<BufferKind, std::optional<int>>> pools;
    for (const PortPlan& port : plan.ports) {
        pools.emplace(BufferKind::of(port), port.numa_node);
    }
    MemoryByNode bytes{{std::nullopt, for_drivers + Ipv4Routes::memory_for(plan.max_routes)}};
    for (const auto& [kind, node] : pools) {
        bytes[node] +=
            BufferPool::memory_for(kind, buffers_per_pool(plan, kind)) + (node ? for_rings : 0);
    }
    return bytes;
}

std::size_t Dataplane::spare_memory_for(const DataplanePlan& plan) {
    return Ipv6Routes::memory_for(plan.max_routes) +
           BufferPool::memory_for(Replicator::head_kind, Replicator::heads_for(plan.workers()));
}

/// A NIC has been given DPDK's memory as it is, so with one that cannot be replaced.
bool Dataplane::uses_transparent_pages() const {
    return !Eal::has_hugepages() && pci_devices(plan_).empty();
}

BufferPool& Dataplane::pool_for(const PortPlan& port) {
    const BufferKind kind = BufferKind::of(port);
    const int node = Eal::has_hugepages() ? port.numa_node.value_or(SOCKET_ID_ANY) : SOCKET_ID_ANY;
    return pools_
        .try_emplace({kind, node}, kind, buffers_per_pool(plan_, kind), node,
                     uses_transparent_pages())
        .first->second;
}

/// Only an open device tells how many queues it has, so the owners are chosen once all are open.
void Dataplane::add_ports(const OpenDriver& open_driver) {
    std::vector<PortDemand> demands;
    for (const PortPlan& plan : plan_.ports) {
        const Port& port = *ports_.emplace_back(
            std::make_unique<Port>(static_cast<PortIndex>(ports_.size()), plan, pool_for(plan),
                                   workers_.size(), open_driver));
        demands.push_back({port.device.layout().receive_queues, plan_.named_owner_of(plan)});
    }
    const std::vector<std::size_t> owners = choose_owners(demands, workers_.size());
    for (const auto& port : ports_) {
        port->owner = owners[port->index];
        connect(*port);
    }
}

void Dataplane::connect(Port& port) {
    const std::size_t workers = workers_.size();
    Worker& owner = *workers_[port.owner];
    Egress& egress =
        *egresses_.emplace_back(std::make_unique<Egress>(port, workers, owner.doorbell(), tables_));
    owner.add_shard(*egress.shard(0));
    queues_.emplace_back(port, egress, workers_, tables_, clock_);
    add_interface(interface_of(port.index), port, 0);
    for (const VlanPlan& vlan : port.plan.vlans) {
        add_interface(vlan.interface, port, vlan.id);
    }
    for (std::uint16_t queue = 0; queue < port.device.layout().receive_queues; ++queue) {
        workers_[reader_of(queue, port.owner, workers)]->add_input(port, queue);
    }
}

void Dataplane::add_interface(InterfaceIndex index, const Port& port, std::uint16_t vlan) {
    Interface& interface = tables_.interfaces[index];
    interface.index = index;
    interface.port = port.index;
    interface.is_on_trunk = !port.plan.vlans.empty();
    interface.vlan = vlan;
    interface.counters = std::vector<Counters>(workers_.size() + 1);
    if (vlan == 0 && interface.is_on_trunk) {
        auto table = std::make_unique<VlanTable>();
        for (const auto [its, id] : port.plan.vlans) {
            (*table)[id] = its;
        }
        interface.vlans.swap(table);
    }
}

void Dataplane::start() {
    for (std::size_t i = 0; i < workers_.size(); ++i) {
        workers_[i]->start(plan_.cores.empty() ? std::nullopt : std::optional(plan_.cores[i]));
    }
    std::vector<unsigned> spare = allowed_cores();
    std::erase_if(spare, [&](unsigned core) { return std::ranges::count(plan_.cores, core) != 0; });
    if (!spare.empty()) {
        run_on(spare);
    }
}

void Dataplane::stop() {
    for (const auto& worker : workers_) {
        worker->stop();
    }
}

bool Dataplane::step() {
    bool busy = false;
    for (const auto& worker : workers_) {
        busy |= worker->step();
    }
    return busy;
}

std::size_t Dataplane::send_from_linux(InterfaceIndex index, Origin origin, const NextFrame& next) {
    Interface& interface = tables_.interfaces[index];
    Counters& counters = interface.counters.back();
    from_linux_.mbufs.clear();
    std::size_t count = 0;
    for (; count < burst_size; ++count) {
        const auto frame = next();
        if (frame.empty()) {
            break;
        }
        if (rte_mbuf* mbuf = port(interface.port).pool.copy_of(frame)) {
            from_linux_.mbufs.push_back(mbuf);
        } else {
            counters[DropReason::no_buffer] += 1;
        }
    }
    counters[Stat::from_linux] += count;
    if (!from_linux_.mbufs.empty()) {
        const auto thread = static_cast<unsigned>(workers_.size());
        tables_.rcu.online(thread);
        from_linux_.begin(interface, thread, clock_.now());
        step::from_linux(from_linux_, origin, tables_, slow_path_.trips());
        egresses_[interface.port]->queue_from_linux(from_linux_, interface);
        tables_.rcu.offline(thread);
    }
    return count;
}

void Dataplane::free_drained_circuits() {
    std::ranges::for_each(queues_, &PortQueues::free_drained);
}

void Dataplane::change_device(PortIndex index, const std::function<void(Device&)>& change) {
    Port& changed = port(index);
    changed.running = nullptr;
    tables_.rcu.synchronize();
    change(changed.device);  // if that throws, the device is closed
    changed.running = changed.device.is_open() ? &changed.device : nullptr;
    for (const auto& worker : workers_) {
        worker->doorbell().event().raise();
    }
}

PortStatus Dataplane::status(PortIndex index) {
    Port& asked = port(index);
    PortStatus status{counts_of(interface_of(index))};
    egresses_[index]->report(status);
    auto& counts = status.counts;
    status.of_device = asked.device.counts();
    status.of_device.add_to(counts);
    for (const Counters& counters : asked.counters) {
        counters.add_to(counts);
    }

    // So that each packet is counted once: what the device lost did arrive, and did not leave.
    counts[Stat::rx_packets] +=
        counts[DropReason::device_overrun] + counts[DropReason::device_rx_error];
    counts[Stat::tx_packets] -=
        std::min(counts[Stat::tx_packets], counts[DropReason::device_tx_error]);
    return status;
}

PortStatus Dataplane::status_of(InterfaceIndex index) {
    const Interface& interface = tables_.interfaces[index];
    return interface.vlan == 0 ? status(interface.port) : PortStatus{counts_of(index)};
}

PortCounts<std::uint64_t> Dataplane::counts_of(InterfaceIndex index) const {
    const Interface& interface = tables_.interfaces[index];
    PortCounts<std::uint64_t> counts;
    for (const Counters& counters : interface.counters) {
        counters.add_to(counts);
    }
    egresses_[interface.port]->transmit_queues().report_sent(index, counts);
    return counts;
}

Dataplane::Buffers Dataplane::buffers() const {
    Buffers sum;
    for (const auto& [key, pool] : pools_) {
        sum.total += pool.size();
        sum.in_use += pool.in_use();
    }
    return sum;
}

}  // namespace hoplax
