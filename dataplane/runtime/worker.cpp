#include "dataplane/runtime/worker.hpp"

#include <rte_lcore.h>
#include <rte_mbuf.h>
#include <sys/socket.h>

#include <algorithm>
#include <utility>

#include "dataplane/forward/classify.hpp"
#include "dataplane/forward/offloads.hpp"
#include "dataplane/forward/validate.hpp"
#include "os/cores.hpp"
#include "os/timespec.hpp"

namespace hoplax {

using namespace std::chrono_literals;

Worker::Worker(unsigned index, Idle idle, Shared shared)
    : index_(index), idle_(idle), shared_(shared), doorbell_(idle) {}

void Worker::add_input(Port& port, std::uint16_t queue) {
    inputs_.push_back({port, queue, SlowPath::make_limits()});
}

void Worker::start(std::optional<unsigned> core) {
    for (const auto& port : shared_.ports) {
        if (port->owner == index_) {
            owned_.push_back(port.get());
        }
    }
    wakers_.reserve(inputs_.size() + 1);
    // A thread starts on its parent's cores. Moving the parent lets a bad core be reported.
    const std::vector<unsigned> own_cores = allowed_cores();
    if (core) {
        run_on({&*core, 1});
    }
    thread_ = std::jthread([this](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), fmt::format("worker{}", index_).c_str());
        wake_punctually();
        rte_thread_register();  // for a buffer cache of its own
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

void Worker::run(const std::stop_token& stop) {
    Rcu& rcu = shared_.tables.rcu;
    rcu.online(index_);
    while (!stop.stop_requested()) {
        if (const auto* task = task_.load(std::memory_order_acquire)) {
            (*task)();
            task_ = nullptr;
        }
        const Instant now = shared_.clock.now();
        bool busy = false;
        for (Input& input : inputs_) {
            busy |= forward(input, now);
        }
        for (Port* port : owned_) {
            busy |= port->egress.serve(if_up(*port), now.ticks);
        }
        rcu.quiescent(index_);
        if (!busy && idle_ == Idle::sleep) {
            sleep();
        }
    }
    rcu.offline(index_);
}

bool Worker::forward(Input& input, Instant now) {
    Batch<rte_mbuf*> mbufs;
    receive(input, mbufs);
    if (mbufs.empty()) {
        return false;
    }
    std::span<rte_mbuf* const> rest = mbufs;
    const LinkState& link = shared_.tables.links[input.port.index];
    if (has_express_ && input.port.edge.get() == nullptr &&
        link.enabled.load(std::memory_order_relaxed)) {
        Classified ready;
        express(mbufs, link, shared_.tables, now, ready);
        input.port.counters[index_][Tally::rx_bytes] += ready.bytes;
        rest = rest.subspan(ready.packets.size());
        queue(ready, now);
    }
    if (!rest.empty()) {
        forward_by_steps(input, rest, now);
    }
    return true;
}

void Worker::receive(Input& input, Batch<rte_mbuf*>& mbufs) {
    // A file or a generator has no link to take down, so it is simply not read.
    const bool is_off = input.port.plan.device.kind == DeviceName::Kind::other &&
                        !shared_.tables.links[input.port.index].enabled;
    const Device* device = input.port.running.load(std::memory_order_acquire);
    if (is_off || device == nullptr || input.queue >= device->queues()) {
        return;
    }
    device->receive(input.queue, mbufs);
    input.port.counters[index_][Tally::rx_packets] += mbufs.size();
    if (input.port.plan.device.kind ==
        DeviceName::Kind::pci) {  // no core has touched these frames yet
        std::ranges::for_each(mbufs,
                              [](rte_mbuf* mbuf) { __builtin_prefetch(Frame::of(mbuf).data, 1); });
    } else if (!input.port.plan.device.interface.empty()) {
        finish_checksums(mbufs);
    }
    if (Capture* capture = input.port.capture.get()) {
        std::ranges::for_each(mbufs,
                              [capture](rte_mbuf* mbuf) { capture->see(mbuf, Capture::Side::in); });
    }
}

void Worker::forward_by_steps(Input& input, std::span<rte_mbuf* const> mbufs, Instant now) {
    ForwardingTables& tables = shared_.tables;
    const LinkState& link = tables.links[input.port.index];
    PortCounters& counters = input.port.counters[index_];
    Edge* edge = input.port.edge.get();
    Burst burst;
    counters[Tally::rx_bytes] += burst.take(mbufs);
    if (!link.enabled.load(std::memory_order_relaxed)) {
        burst.frames.keep_if(
            [&](const Frame& frame) { return burst.drop(frame, DropReason::port_down); });
    } else if (!input.port.plan.device.interface.empty()) {
        drop_unsegmented(burst, link.mtu);
    }
    validate(burst, link.mac);
    if (edge != nullptr) {
        edge->police(burst, now, counters);
    }
    route(burst, tables);
    if (edge != nullptr) {
        edge->mark(burst, now, tables.links, tables.hops, counters);
    }
    rewrite(burst, tables.links);
    Classified ready;
    counters[Tally::wrong_length_options] +=
        classify(burst.frames, now, link.is_edge, ready.packets);
    std::ranges::transform(burst.frames, ready.ports.begin(),
                           [](const Frame& frame) { return frame.next_hop.port(); });
    queue(ready, now);
    settle(input, burst, now);
}

/// Splits the packets by port, keeping the order within each.
void Worker::queue(Classified& ready, Instant now) {
    if (ready.all_for_one_port && !ready.packets.empty()) {
        queue_on(*shared_.ports[ready.ports[0]], ready.packets, now);
        return;
    }
    while (!ready.packets.empty()) {
        const PortIndex port = ready.ports[0];
        Batch<sched::Packet> part;
        std::size_t kept = 0;
        for (std::size_t i = 0; i < ready.packets.size(); ++i) {
            if (ready.ports[i] == port) {
                part.push_back(ready.packets[i]);
            } else {
                ready.ports[kept] = ready.ports[i];
                ready.packets[kept++] = ready.packets[i];
            }
        }
        ready.packets.resize(kept);
        queue_on(*shared_.ports[port], part, now);
    }
}

void Worker::queue_on(Port& port, std::span<sched::Packet> packets, Instant now) {
    PortCounters& counters = port.counters[index_];
    const LinkState& link = shared_.tables.links[port.index];
    if (link.needs_flows.load(std::memory_order_relaxed)) {
        hash_flows(packets);
    }
    if (link.strips.load(std::memory_order_relaxed)) {
        counters[Tally::stripped] += strip(packets);
    }
    if (port.owner == index_) {
        port.egress.accept(packets, if_up(port), now.ticks);
        return;
    }
    for (const sched::Packet& packet : packets.subspan(port.egress.hand_over(packets))) {
        counters[DropReason::handover_full] += 1;
        rte_pktmbuf_free(static_cast<rte_mbuf*>(packet.handle));
    }
}

/// Sees off the packets that the steps took out of the burst.
void Worker::settle(Input& input, Burst& burst, Instant now) {
    for (const auto& [mbuf, kind] : burst.for_linux) {
        if (input.slow_path_limits[static_cast<std::size_t>(kind)].take(now.ticks) &&
            shared_.slow_path.push(mbuf, input.port.index, kind)) {
            sent_to_linux_ = true;
        } else {
            burst.dropped.push_back({mbuf, DropReason::slow_path_limit});
        }
    }
    for (const auto& [mbuf, reason] : burst.dropped) {
        if (Capture* capture = input.port.capture.get()) {
            capture->see(mbuf, Capture::Side::in, reason);
        }
        input.port.counters[index_][reason] += 1;
        rte_pktmbuf_free(mbuf);
    }
}

const Device* Worker::if_up(const Port& port) const {
    const bool up = shared_.tables.links[port.index].up.load(std::memory_order_relaxed);
    return up ? port.running.load(std::memory_order_acquire) : nullptr;
}

/// Until a frame comes, another thread rings, or a shaper's next release.
void Worker::sleep() {
    if (std::exchange(sent_to_linux_, false)) {
        shared_.slow_path.event().raise();
    }
    doorbell_.listen();
    const sched::Ticks now = shared_.clock.now().ticks;
    sched::Ticks until = now + router_tick_rate.ticks(100ms);
    for (const Port* port : owned_) {
        until = std::min(until, port->egress.next_service(now));
    }
    wakers_.assign(1, {doorbell_.event().fd(), POLLIN, 0});
    for (const Input& input : inputs_) {
        const Device* device = input.port.running.load(std::memory_order_acquire);
        if (const auto fd = device != nullptr ? device->wake_fd(input.queue) : -1) {
            wakers_.push_back({*fd, POLLIN, 0});
        } else {
            until = std::min(until, now + router_tick_rate.ticks(50us));
        }
    }
    if (until > now) {
        const timespec timeout = to_timespec(router_tick_rate.time(until - now));
        shared_.tables.rcu.offline(index_);
        ppoll(wakers_.data(), wakers_.size(), &timeout, nullptr);
        shared_.tables.rcu.online(index_);
    }
    doorbell_.stop_listening();
    if (wakers_.front().revents != 0) {
        doorbell_.event().clear();
    }
    for (const pollfd& waker : wakers_) {
        if ((waker.revents & POLLERR) != 0) {  // it would stay raised until it is read
            int error = 0;
            socklen_t size = sizeof error;
            getsockopt(waker.fd, SOL_SOCKET, SO_ERROR, &error, &size);
        }
    }
}

}  // namespace hoplax
