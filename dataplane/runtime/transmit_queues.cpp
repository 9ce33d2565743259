#include "dataplane/runtime/transmit_queues.hpp"

#include <algorithm>
#include <utility>

namespace hoplax {

TransmitQueues::TransmitQueues(const Port& port, std::size_t workers)
    : port_(port),
      workers_(workers),
      measures_ring_(port.device.layout().measures_ring()),
      is_trunk_(!port.plan.vlans.empty()) {
    const Layout& layout = port.device.layout();
    // With one more burst, it stays within what the ring can tell of.
    const std::size_t most_in_ring =
        std::max(TransmitRing::reach(layout.transmit_descriptors), 3 * burst_size) - 2 * burst_size;
    while (queues_.size() < std::min<std::size_t>(workers, layout.transmit_queues)) {
        queues_.push_back(std::make_unique<Queue>(most_in_ring));
    }
}

void TransmitQueues::poll_ring(std::uint16_t index, const Device& device, sched::Ticks now) {
    Queue& queue = *queues_[index];
    queue.limit.look(now, [&](std::uint64_t newer) { return device.ring(index).has_sent(newer); });
    queue.counters[Stat::ring_stalls].set(queue.limit.stalls());
}

std::uint64_t TransmitQueues::room(std::uint16_t index, const Device& device, sched::Ticks now) {
    if (!measures_ring_) {
        return sched::ByteQueueLimit::unlimited;
    }
    poll_ring(index, device, now);
    return queues_[index]->limit.ask_for_room(now);
}

/// An empty ring has no say while another is in use, since its limit may never have had to grow.
std::uint64_t TransmitQueues::room_for_owner(const Device& device, sched::Ticks now) {
    if (!measures_ring_) {
        return sched::ByteQueueLimit::unlimited;
    }
    std::optional<std::uint64_t> least_in_use;
    std::uint64_t most = 0;
    for (std::size_t i = 0; i < queues_.size(); ++i) {
        if (const auto index = static_cast<std::uint16_t>(i); index == 0 || is_lent(index)) {
            const std::uint64_t own = room(index, device, now);
            most = std::max(most, own);
            if (!queues_[i]->limit.empty()) {
                least_in_use = std::min(own, least_in_use.value_or(own));
            }
        }
    }
    return least_in_use.value_or(most);
}

void TransmitQueues::send(std::uint16_t index, std::span<Packet* const> packets,
                          const Device& device, const step::Departure& departure) {
    Queue& queue = *queues_[index];
    const auto [bytes, is_mixed] =
        step::depart(packets, departure, departure.tables.interfaces[interface_of(port_.index)],
                     queue.unsent.data(), queue.counters);
    queue.unsent_bytes = bytes;
    queue.is_mixed = is_mixed;
    queue.unsent.resize(packets.size());
    if (Capture* capture = port_.capture.get()) {
        capture->see(queue.unsent, Capture::Side::out);
    }
    if (transmit(index, device, departure.now.ticks) != packets.size()) {
        set_stalled(index, true);
    }
}

std::size_t TransmitQueues::transmit(std::uint16_t index, const Device& device, sched::Ticks now) {
    Queue& queue = *queues_[index];
    Sent& sent = queue.sent[is_trunk_ && !queue.unsent.empty()
                                ? index_of(record_of(queue.unsent[0]).next_hop.interface())
                                : port_.index];
    const std::size_t taken = queue.is_mixed ? transmit_mixed(queue, device.ring(index))
                                             : device.ring(index).transmit(queue.unsent);
    std::shift_left(queue.unsent.begin(), queue.unsent.end(), static_cast<std::ptrdiff_t>(taken));
    queue.unsent.resize(queue.unsent.size() - taken);
    std::uint64_t left = 0;
    for (const rte_mbuf* mbuf : queue.unsent) {
        left += mbuf->pkt_len;
    }
    const std::uint64_t bytes = std::exchange(queue.unsent_bytes, left) - left;
    if (!queue.is_mixed) {
        sent.packets += taken;
        sent.bytes += bytes;
    }
    queue.held.set(queue.unsent.size());
    if (measures_ring_ && taken != 0) {
        constexpr std::uint64_t around_a_frame = 24;  // preamble, FCS and gap
        queue.ring_delays[TimeBuckets::of(queue.limit.delay(now))] += taken;
        queue.limit.add(taken, bytes + taken * around_a_frame, now);
    }
    return taken;
}

/// Counts each frame for its own interface.
std::size_t TransmitQueues::transmit_mixed(Queue& queue, TransmitRing& ring) {
    // What the device takes is no longer ours to read.
    std::array<std::pair<InterfaceIndex, std::uint32_t>, burst_size> offered;
    std::ranges::transform(queue.unsent, offered.begin(), [](rte_mbuf* mbuf) {
        return std::pair(record_of(mbuf).next_hop.interface(), mbuf->pkt_len);
    });
    const std::size_t taken = ring.transmit(queue.unsent);
    for (const auto& [interface, size] : std::span(offered).first(taken)) {
        queue.sent[index_of(interface)].packets += 1;
        queue.sent[index_of(interface)].bytes += size;
    }
    return taken;
}

void TransmitQueues::set_stalled(std::size_t index, bool stalled) {
    const std::uint64_t bit = std::uint64_t{1} << index;
    if (queues_.size() == 1) {  // one writer needs no locked instruction
        stalled_.store(stalled ? bit : 0, std::memory_order_release);
    } else if (stalled) {
        stalled_.fetch_or(bit, std::memory_order_release);
    } else {
        stalled_.fetch_and(~bit, std::memory_order_release);
    }
}

void TransmitQueues::count_passed(std::uint16_t queue, std::span<Packet* const> packets) {
    const sched::ClassCounts counts = sched::count_by_class(packets);
    for (std::size_t i = 0; i < counts.size(); ++i) {
        queues_[queue]->passed[i] += counts[i];
    }
}

void TransmitQueues::lend(std::uint16_t queue) {
    if (std::atomic<std::uint64_t>& loans = queues_[queue]->loans; queue != 0) {
        loans.store(loans.load(std::memory_order_relaxed) + 1, std::memory_order_release);
    }
}

bool TransmitQueues::is_lent(std::uint16_t queue) const {
    return queue != 0 && queues_[queue]->loans.load(std::memory_order_acquire) !=
                             queues_[queue]->loans_ended.load(std::memory_order_acquire);
}

bool TransmitQueues::any_is_lent() const {
    return std::ranges::any_of(
        queues_, [](const auto& queue) { return queue->loans != queue->loans_ended; });
}

void TransmitQueues::give_back(const Handover& handover) {
    for (const auto& queue : std::span(queues_).subspan(1)) {
        // The packets of these loans went into the hand-over before they were counted.
        const std::uint64_t loans = queue->loans.load(std::memory_order_acquire);
        if (loans != queue->loans_ended.load(std::memory_order_relaxed) && handover.empty()) {
            queue->loans_ended.store(loans, std::memory_order_release);
        }
    }
}

void TransmitQueues::send_by_origin(Batch<Packet*>& packets, const Device& device,
                                    const step::Departure& departure) {
    by_queue(packets, [&](std::uint16_t queue, std::span<Packet* const> its) {
        send(queue, its, device, departure);
    });
}

bool TransmitQueues::retry(QueueSet queues, const Device& device, sched::Ticks now) {
    bool moved = false;
    for (const std::size_t index : stalled() & queues) {
        poll_ring(static_cast<std::uint16_t>(index), device, now);
        moved |= transmit(static_cast<std::uint16_t>(index), device, now) != 0;
        if (queues_[index]->unsent.empty()) {
            set_stalled(index, false);
        }
    }
    return moved;
}

void TransmitQueues::drop_unsent(QueueSet queues) {
    for (const std::size_t index : stalled() & queues) {
        Queue& queue = *queues_[index];
        Dropper dropper(queue.counters, port_.capture.get(), Capture::Side::out);
        for (rte_mbuf* mbuf : queue.unsent) {
            dropper.drop(mbuf, DropReason::port_down);
        }
        queue.unsent.clear();
        queue.held.set(0);
        set_stalled(index, false);
    }
}

void TransmitQueues::report_sent(InterfaceIndex interface,
                                 PortCounts<std::uint64_t>& counts) const {
    for (const auto& queue : queues_) {
        counts[Stat::tx_packets] += queue->sent[index_of(interface)].packets.get();
        counts[Stat::tx_bytes] += queue->sent[index_of(interface)].bytes.get();
    }
}

void TransmitQueues::report(PortStatus& status) const {
    for (const auto& queue : queues_) {
        queue->counters.add_to(status.counts);
        status.held += queue->held.get();
        for (std::size_t i = 0; i < queue->passed.size(); ++i) {
            status.classes[i].waits.counts[0] += queue->passed[i].get();
        }
        for (std::size_t i = 0; i < queue->ring_delays.size(); ++i) {
            status.ring_delays.counts[i] += queue->ring_delays[i].get();
        }
    }
}

}  // namespace hoplax
