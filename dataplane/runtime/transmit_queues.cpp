#include "dataplane/runtime/transmit_queues.hpp"

#include <algorithm>
#include <utility>

#include "dataplane/forward/steps.hpp"

namespace hoplax {

/// A port has at most as many queues as a burst has packets.
using QueueSet = PacketSet;

TransmitQueues::TransmitQueues(const Port& port, std::size_t workers)
    : port_(port),
      workers_(workers),
      queues_(std::min<std::size_t>(workers, port.device->transmit_queues())) {}

void TransmitQueues::send(std::uint16_t index, std::span<const sched::Packet> packets,
                          const Device& device) {
    Queue& queue = queues_[index];
    queue.unsent_bytes = step::depart(packets, queue.unsent.data(), queue.counters);
    queue.unsent.resize(packets.size());
    if (Capture* capture = port_.capture.get()) {
        capture->see(queue.unsent, Capture::Side::out);
    }
    if (transmit(index, device) != packets.size()) {
        set_stalled(index, true);
    }
}

std::size_t TransmitQueues::transmit(std::uint16_t index, const Device& device) {
    Queue& queue = queues_[index];
    const std::size_t taken = device.transmit(index, queue.unsent);
    std::shift_left(queue.unsent.begin(), queue.unsent.end(), static_cast<std::ptrdiff_t>(taken));
    queue.unsent.resize(queue.unsent.size() - taken);
    std::uint64_t left = 0;
    for (const rte_mbuf* mbuf : queue.unsent) {
        left += mbuf->data_len;
    }
    queue.counters[Tally::tx_packets] += taken;
    queue.counters[Tally::tx_bytes] += std::exchange(queue.unsent_bytes, left) - left;
    queue.held.set(queue.unsent.size());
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

void TransmitQueues::count_passed(std::uint16_t queue, std::span<const sched::Packet> packets) {
    const sched::ClassCounts counts = sched::count_by_class(packets);
    for (std::size_t i = 0; i < counts.size(); ++i) {
        queues_[queue].passed[i] += counts[i];
    }
}

void TransmitQueues::lend(std::uint16_t queue) {
    if (std::atomic<std::uint64_t>& loans = queues_[queue].loans; queue != 0) {
        loans.store(loans.load(std::memory_order_relaxed) + 1, std::memory_order_release);
    }
}

bool TransmitQueues::is_lent(std::uint16_t queue) const {
    return queues_[queue].loans.load(std::memory_order_relaxed) !=
           queues_[queue].loans_ended.load(std::memory_order_acquire);
}

bool TransmitQueues::any_is_lent() const {
    return std::ranges::any_of(queues_,
                               [](const Queue& queue) { return queue.loans != queue.loans_ended; });
}

void TransmitQueues::give_back(const Handover& handover) {
    for (Queue& queue : std::span(queues_).subspan(1)) {
        // The packets of these loans went into the hand-over before they were counted.
        const std::uint64_t loans = queue.loans.load(std::memory_order_acquire);
        if (loans != queue.loans_ended.load(std::memory_order_relaxed) && handover.empty()) {
            queue.loans_ended.store(loans, std::memory_order_release);
        }
    }
}

void TransmitQueues::send_by_origin(std::span<const sched::Packet> packets, const Device& device) {
    if (queues_.size() == 1) {
        send(0, packets, device);
        return;
    }
    std::array<std::uint16_t, burst_size> noted;
    std::ranges::transform(packets, noted.begin(), [](const sched::Packet& packet) {
        return Frame::of(packet).note().queue;
    });
    for (PacketSet left = PacketSet::below(packets.size()); !left.empty();) {
        const std::uint16_t queue = noted[left.first()];
        std::array<sched::Packet, burst_size> part;
        std::size_t count = 0;
        PacketSet others;
        for (const std::size_t i : left) {
            part[count] = packets[i];
            count += noted[i] == queue ? 1 : 0;
            others.add_if(noted[i] != queue, i);
        }
        send(queue, {part.data(), count}, device);
        left = others;
    }
}

bool TransmitQueues::retry(const Device& device) {
    bool moved = false;
    for (const std::size_t index : QueueSet(stalled_.load(std::memory_order_acquire))) {
        moved |= transmit(static_cast<std::uint16_t>(index), device) != 0;
        if (queues_[index].unsent.empty()) {
            set_stalled(index, false);
        }
    }
    return moved;
}

void TransmitQueues::drop_unsent() {
    for (const std::size_t index : QueueSet(stalled_.load(std::memory_order_acquire))) {
        Queue& queue = queues_[index];
        Dropper dropper(queue.counters, port_.capture.get(), Capture::Side::out);
        for (rte_mbuf* mbuf : queue.unsent) {
            dropper.drop(mbuf, DropReason::port_down);
        }
        queue.unsent.clear();
        queue.held.set(0);
        set_stalled(index, false);
    }
}

void TransmitQueues::report(PortStatus& status) const {
    for (const Queue& queue : queues_) {
        queue.counters.add_to(status.counts);
        status.held += queue.held.get();
        for (std::size_t i = 0; i < queue.passed.size(); ++i) {
            status.classes[i].waits.counts[0] += queue.passed[i].get();
        }
    }
}

}  // namespace hoplax
