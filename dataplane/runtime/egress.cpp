#include "dataplane/runtime/egress.hpp"

#include <rte_mbuf.h>

#include <algorithm>

#include "dataplane/forward/steps.hpp"
#include "dataplane/forward/trim.hpp"
#include "dataplane/runtime/dropper.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

constexpr unsigned worker_ring_slots = 1024;
constexpr unsigned linux_ring_slots = 256;

rte_mbuf* mbuf_of(const sched::Packet& packet) {
    return static_cast<rte_mbuf*>(packet.handle);
}

}  // namespace

Egress::Egress(const sched::Settings& settings, Counters& counters, Doorbell& owner,
               const Published<Capture>& capture)
    : scheduler_(make_scheduler(settings)),
      counters_(counters),
      capture_(capture),
      from_workers_(worker_ring_slots),
      from_linux_(linux_ring_slots),
      owner_(owner) {}

Egress::~Egress() {
    while (serve(nullptr, 0)) {
    }
}

std::size_t Egress::buffers_for(const sched::Settings& settings) {
    return sched::class_names.size() * settings.limit + worker_ring_slots + linux_ring_slots +
           burst_size;
}

std::unique_ptr<sched::Scheduler> Egress::make_scheduler(sched::Settings settings) {
    settings.capacity = static_cast<std::uint32_t>(settings.room());  // so that it can take over
    return std::make_unique<sched::Scheduler>(settings, router_tick_rate, trim_datagram);
}

void Egress::accept(std::span<sched::Packet> packets, const Device* device, sched::Ticks now) {
    const std::size_t passed =
        device != nullptr && unsent_.empty() ? scheduler_->bypass().pass(packets, now) : 0;
    if (passed != 0) {
        send(packets.first(passed), *device, true);
    }
    if (passed != packets.size()) {
        scheduler_->enqueue(packets.subspan(passed), now, outcome_);
        counters_[Tally::trimmed] += outcome_.trimmed;
        settle(device, now);
    }
}

bool Egress::serve(const Device* device, sched::Ticks now) {
    bool moved = take_in(from_linux_, device, now);
    moved |= take_in(from_workers_, device, now);
    if (device == nullptr) {
        drop_all(now);
        return moved;
    }
    if (!unsent_.empty()) {
        moved |= transmit(*device);
    }
    // A worker with several inputs takes in several bursts a round, so as many must get out.
    for (int round = 0; round < 8 && unsent_.empty() && scheduler_->next_release() <= now;
         ++round) {
        scheduler_->dequeue(now, outcome_);
        settle(device, now);
        moved = true;
    }
    if (scheduler_->empty()) {
        scheduler_->open_bypass();
    }
    return moved;
}

sched::Ticks Egress::next_service(sched::Ticks now) const {
    if (!from_workers_.empty() || !from_linux_.empty()) {
        return now;
    }
    return unsent_.empty() ? scheduler_->next_release() : now + router_tick_rate.ticks(50us);
}

void Egress::replace_scheduler(std::unique_ptr<sched::Scheduler>& next, sched::Ticks now) {
    next->take_over(*scheduler_, now);
    scheduler_.swap(next);
}

std::size_t Egress::hand_over(std::span<const sched::Packet> packets) {
    const std::size_t taken = from_workers_.push(packets);
    owner_.ring();
    return taken;
}

std::size_t Egress::from_linux(std::span<const sched::Packet> packets) {
    const std::size_t taken = from_linux_.push(packets);
    owner_.ring();
    return taken;
}

void Egress::report(PortStatus& status) const {
    for (std::size_t i = 0; i < classes_.size(); ++i) {
        status.classes[i].packets = classes_[i].packets.get();
        status.classes[i].bytes = classes_[i].bytes.get();
        std::ranges::transform(classes_[i].waits, status.classes[i].waits.counts.begin(),
                               &Counter::get);
    }
    status.held = held_.get() + from_workers_.size() + from_linux_.size();
}

bool Egress::take_in(Ring<sched::Packet>& ring, const Device* device, sched::Ticks now) {
    Batch<sched::Packet> packets;
    if (!ring.pop(packets)) {
        return false;
    }

    accept(packets, device, now);
    return true;
}

void Egress::drop_all(sched::Ticks now) {
    counters_[DropReason::port_down] += unsent_.size();
    rte_pktmbuf_free_bulk(unsent_.data(), unsent_.size());
    unsent_.clear();
    held_.set(0);
    while (!scheduler_->empty()) {
        scheduler_->flush(DropReason::port_down, now, outcome_);
        settle(nullptr, now);
    }
}

void Egress::settle(const Device* device, sched::Ticks now) {
    Dropper dropper(counters_, capture_.get(), Capture::Side::out);
    for (const sched::Drop& drop : outcome_.dropped) {
        dropper.drop(mbuf_of(drop.packet), drop.reason);
    }
    if (device != nullptr && !outcome_.sent.empty()) {
        count_waits(outcome_.sent, now);
        send(outcome_.sent, *device, false);
    }
    publish_backlog();
}

void Egress::count_waits(std::span<const sched::Packet> packets, sched::Ticks now) {
    // Packets that came in one burst often leave in one.
    for (auto first = packets.begin(); first != packets.end();) {
        const auto end = std::find_if(first + 1, packets.end(), [&](const sched::Packet& packet) {
            return packet.arrival != first->arrival || packet.traffic_class != first->traffic_class;
        });
        classes_[static_cast<std::size_t>(first->traffic_class)]
            .waits[TimeBuckets::of(now - first->arrival)] += static_cast<std::size_t>(end - first);
        first = end;
    }
}

/// Nothing may be unsent. Packets that go `at_once` are counted as having waited no time.
void Egress::send(std::span<const sched::Packet> packets, const Device& device, bool at_once) {
    std::uint32_t per_class = 0;  // a byte each, so that the counts stay in a register
    for (const sched::Packet& packet : packets) {
        per_class += 1U << 8 * static_cast<unsigned>(packet.traffic_class);
    }
    counters_[Tally::tx_bytes] += step::depart(packets, unsent_.data(), counters_);
    unsent_.resize(packets.size());
    for (std::size_t i = 0; at_once && i < classes_.size(); ++i) {
        classes_[i].waits[0] += per_class >> 8 * i & 0xff;
    }
    if (Capture* capture = capture_.get()) {
        capture->see(unsent_, Capture::Side::out);
    }
    transmit(device);
}

bool Egress::transmit(const Device& device) {
    const std::size_t taken = device.transmit(unsent_);
    counters_[Tally::tx_packets] += taken;
    std::shift_left(unsent_.begin(), unsent_.end(), static_cast<std::ptrdiff_t>(taken));
    unsent_.resize(unsent_.size() - taken);
    held_.set(unsent_.size());
    return taken != 0;
}

void Egress::publish_backlog() {
    for (std::size_t i = 0; i < classes_.size(); ++i) {
        const sched::Backlog backlog = scheduler_->backlog(static_cast<sched::TrafficClass>(i));
        classes_[i].packets.set(backlog.packets);
        classes_[i].bytes.set(backlog.bytes);
    }
}

}  // namespace hoplax
