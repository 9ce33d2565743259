#include "dataplane/runtime/worker.hpp"

#include <rte_lcore.h>
#include <rte_mbuf.h>

#include <algorithm>
#include <utility>

#include "dataplane/device/pool_store.hpp"
#include "dataplane/forward/offloads.hpp"
#include "dataplane/runtime/dropper.hpp"
#include "os/cores.hpp"

namespace hoplax {

using namespace std::chrono_literals;

Worker::Worker(unsigned index, Idle idle, Shared shared)
    : index_(index),
      idle_(idle),
      shared_(shared),
      replicator_(index, shared.tables.interfaces, shared.egresses, shared.heads),
      doorbell_(idle) {}

void Worker::add_input(Port& port, std::uint16_t queue) {
    inputs_.push_back({port, queue, SlowPath::make_limits()});
}

void Worker::start(std::optional<unsigned> core) {
    sleeper_.reserve(inputs_.size());
    // A thread starts on its parent's cores. Moving the parent lets a bad core be reported.
    const std::vector<unsigned> own_cores = allowed_cores();
    if (core) {
        run_on({&*core, 1});
    }
    thread_ = std::jthread([this](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), fmt::format("worker{}", index_).c_str());
        wake_punctually();
        rte_thread_register();  // for a buffer cache of its own
        pool_store::use_ring();
        const std::stop_callback wake(stop, [this] { doorbell_.event().raise(); });
        run(stop);
        rte_thread_unregister();
    });
    run_on(own_cores);
}

void Worker::stop() {
    thread_ = {};
}

void Worker::run_task(const std::function<void()>& task) {
    if (!thread_.joinable()) {
        task();
        return;
    }
    task_ = &task;
    doorbell_.event().raise();
    while (task_ != nullptr) {
        std::this_thread::sleep_for(20us);
    }
}

inline bool Worker::do_round() {
    const Instant now = shared_.clock.now();
    bool busy = false;
    is_hurried_ = false;
    for (Input& input : inputs_) {
        busy |= poll(input, now);
    }
    for (Shard* shard : shards_) {
        busy |= shard->serve(now, is_hurried_);
    }
    return busy;
}

bool Worker::step() {
    shared_.tables.rcu.online(index_);
    const bool busy = do_round();
    shared_.tables.rcu.offline(index_);
    return busy;
}

void Worker::run(const std::stop_token& stop) {
    Rcu& rcu = shared_.tables.rcu;
    rcu.online(index_);
    while (!stop.stop_requested()) {
        if (const auto* task = task_.load(std::memory_order_acquire)) {
            (*task)();
            task_ = nullptr;
        }
        const bool busy = do_round();
        rcu.quiescent(index_);
        if (!busy && idle_ == Idle::sleep) {
            sleep();
        }
    }
    rcu.offline(index_);
}

/// A full burst tells of more in the device's ring, which is better off in the scheduler. Serving
/// the ports once for two bursts also costs less. Returns whether there was anything to do.
bool Worker::poll(Input& input, Instant now) {
    for (int bursts = 0; bursts < 2; ++bursts) {
        if (pause_.goes_on(index_, now.ticks)) {
            break;
        }
        if (!receive(input, now)) {
            return bursts != 0;
        }
        forward(input);
        if (!burst_.mbufs.full()) {
            break;
        }
        is_hurried_ |= bursts != 0;
    }
    return true;
}

void Worker::forward(Input& input) {
    ForwardingTables& tables = shared_.tables;
    step::parse(burst_, tables);
    step::accept(burst_, tables);
    step::filter(burst_);
    if (input.clock_sampler.take(burst_.now.ticks)) {
        shared_.odd_deadlines.look_at(burst_);
    }
    step::police(burst_);
    step::find_streams(burst_, tables);
    step::route(burst_, tables);
    step::classify(burst_, tables);
    queue(burst_);
    if (!(burst_.punted | burst_.dropped).empty()) {
        for (const Burst::Ingress& in : burst_.ingresses) {
            punt(burst_, in, input);
            drop(burst_, in, input.port);
        }
    }
}

bool Worker::receive(Input& input, Instant now) {
    Port& port = input.port;
    const DeviceName& name = port.plan.device;
    const bool enabled = port.enabled.load(std::memory_order_relaxed);
    const Device* device = port.running.load(std::memory_order_acquire);
    // A file or a generator has no link to take down, so it is simply not read.
    if ((!enabled && name.kind == DeviceName::Kind::other) || device == nullptr ||
        input.queue >= device->layout().receive_queues) {
        return false;
    }
    device->receive(input.queue, burst_.mbufs);
    if (burst_.mbufs.empty()) {
        return false;
    }
    Interface& in = shared_.tables.interfaces[interface_of(port.index)];
    burst_.begin(in, index_, now);
    if (name.kind == DeviceName::Kind::pci) {
        // No core has touched these frames yet.
        std::for_each_n(burst_.data.begin(), burst_.mbufs.size(),
                        [](auto* data) { __builtin_prefetch(data, 1); });
    } else if (!name.interface.empty()) {
        finish_checksums(burst_.mbufs);
        drop_unsegmented(burst_, in.mtu);
    }
    if (Capture* capture = port.capture.get()) {
        capture->see(burst_.mbufs, Capture::Side::in);
    }
    for (const std::size_t i : enabled ? PacketSet() : burst_.forwarding) {
        burst_.drop(i, DropReason::port_down);
    }
    return true;
}

void Worker::queue(Burst& burst) {
    for (PacketSet left = burst.forwarding; !left.empty();) {
        const InterfaceIndex out = burst.out[left.first()];
        const PacketSet group = left & Burst::places_of(out, burst.out);
        left = left - group;
        const Interface& interface = shared_.tables.interfaces[out];
        Egress& egress = *shared_.egresses[interface.port];
        if (egress.queue(index_, burst, group, interface)) {
            pause_.begin(egress, burst.now.ticks);
        }
    }
    if (!burst.branching.empty()) {
        replicator_.queue(burst);
    }
}

void Worker::punt(Burst& burst, const Burst::Ingress& in, Input& input) {
    if (!(burst.punted & in.packets).empty()) {
        step::to_linux(burst, in, shared_.tables);
        shared_.slow_path.push(burst, in, input.slow_path_limits);
        sent_to_linux_ |= !burst.punted.empty();
    }
}

void Worker::drop(const Burst& burst, const Burst::Ingress& in, const Port& port) const {
    Dropper dropper(*in.counters, port.capture.get(), Capture::Side::in);
    for (const std::size_t i : (burst.dropped & in.packets)) {
        burst.packet(i).tag = in.interface->vlan;  // for a capture
        dropper.drop(burst.mbufs[i], burst.packet(i).drop_reason);
    }
}

/// Until a frame comes, another thread rings, or a shaper's next release.
void Worker::sleep() {
    if (std::exchange(sent_to_linux_, false)) {
        shared_.slow_path.doorbell().event().raise();  // which also ends a nap
    }
    doorbell_.listen();
    const sched::Ticks now = shared_.clock.now().ticks;
    sched::Ticks until = now + router_tick_rate.ticks(100ms);
    for (const Shard* shard : shards_) {
        until = std::min(until, shard->next_service(now));
    }
    for (const Input& input : inputs_) {
        const Device* device = input.port.running.load(std::memory_order_acquire);
        if (const auto fd = device != nullptr ? device->wake_fd(input.queue) : -1) {
            sleeper_.wake_on(*fd);
        } else {
            until = std::min(until, now + router_tick_rate.ticks(50us));
        }
    }
    shared_.tables.rcu.offline(index_);
    sleeper_.sleep(router_tick_rate.time(std::max<sched::Ticks>(until - now, 0)),
                   doorbell_.event());
    shared_.tables.rcu.online(index_);
    doorbell_.stop_listening();
}

}  // namespace hoplax
