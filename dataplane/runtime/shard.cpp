#include "dataplane/runtime/shard.hpp"

#include <utility>

#include "dataplane/forward/key_flows.hpp"
#include "dataplane/forward/trim.hpp"
#include "dataplane/runtime/stale.hpp"
#include "os/prefetch.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

constexpr unsigned places_for_workers = 1024;
constexpr unsigned places_for_linux = 1024;

/// The buffer of a packet that has waited, or that another worker has received, is not in this
/// core's cache. `depart` and the driver write these lines. Where the frame starts is a guess,
/// since to look would be to wait for the first. An option moves that start into the line before.
[[gnu::always_inline]] inline void prefetch_buffer(const Packet& packet) {
    prefetch_to_write(mbuf_of(packet));
    prefetch_to_write(&mbuf_of(packet)->next);
    const char* frame = reinterpret_cast<const char*>(&packet) + RTE_PKTMBUF_HEADROOM;
    prefetch_to_write(frame);
    prefetch_to_write(frame - (packet.actions.has(Action::add_option) ? Option::size : 0));
}

}  // namespace

Shard::Shard(Shared shared, std::uint16_t index, std::size_t worker, Doorbell& doorbell)
    : port_(shared.port),
      transmit_queues_(shared.transmit_queues),
      tables_(shared.tables),
      doorbell_(doorbell),
      index_(index),
      worker_(worker),
      has_other_workers_(transmit_queues_.workers() > 1),
      from_workers_(places_for_workers),
      from_linux_(places_for_linux),
      scheduler_(port_.plan.queue, router_tick_rate, {trim_datagram, key_flows},
                 port_.plan.circuit_buffers),
      queues_(index == 0 ? QueueSet::below(transmit_queues_.size()) : QueueSet()) {}

std::size_t Shard::buffers_on_the_way(std::size_t workers) {
    // Workers have no control traffic.
    return sched::class_names.size() * places_for_linux +
           (workers > 1 ? 2 * places_for_workers : 0);
}

void Shard::hand_over(std::span<Packet*> packets, std::size_t thread) {
    Dropper dropper(port_.counters[thread], port_.capture.get(), Capture::Side::out);
    from_workers_.push(packets, dropper);
}

void Shard::hand_over_from_linux(std::span<Packet*> packets) {
    Dropper dropper(port_.counters.back(), port_.capture.get(), Capture::Side::out);
    from_linux_.push(packets, dropper);
}

void Shard::take(std::span<Packet*> packets, Instant now) {
    take_in(from_workers_, now);  // those came first, and so get any last places
    enqueue(packets, now.ticks);
}

void Shard::take_for_circuits(Batch<Packet*>& packets, bool are_overdue, Instant now) {
    if (are_overdue) [[unlikely]] {
        demote_stale_in_circuits(packets, now);
    }
    pass_or_enqueue_in_circuits(packets, true, now);
}

bool Shard::serve(Instant now, bool is_hurried) {
    scheduler_.hurry(is_hurried);
    waits_for_ring_ = false;
    bool moved = take_in(from_linux_, now);
    moved |= take_in(from_workers_, now);
    if (const Device* device = port_.device_if_up()) {
        moved |= is_stalled() && transmit_queues_.retry(queues_, *device, now.ticks);
        moved |= scheduler_.next_release() <= now.ticks && release(*device, now);
    } else {
        drop_all(now.ticks);
    }
    if (std::exchange(has_changed_, false)) {
        statistics_.set_backlog(scheduler_);
        if (has_other_workers_) {
            from_workers_.set_room(scheduler_.room());
        }
    }
    if (index_ == 0 && is_idle()) {
        if (!scheduler_.has_circuits()) {
            scheduler_.open_bypass();
        }
        if (transmit_queues_.size() > 1) {
            transmit_queues_.give_back(from_workers_);
        }
    }
    return moved;
}

inline std::uint64_t Shard::room(const Device* device, sched::Ticks now) {
    if (device == nullptr || is_stalled()) {
        return 0;
    }
    return scheduler_.has_circuits() ? transmit_queues_.room(index_, *device, now)
                                     : transmit_queues_.room_for_owner(*device, now);
}

/// Returns whether there was anything.
[[gnu::always_inline]] inline bool Shard::take_in(Handover& handover, Instant now) {
    if (handover.empty()) [[likely]] {
        return false;
    }
    take_all_in(handover, now);
    return true;
}

/// All that is there, so that the queue forms in the scheduler, but not what comes meanwhile.
void Shard::take_all_in(Handover& handover, Instant now) {
    const std::size_t there = handover.size();
    Batch<Packet*> packets;
    for (std::size_t taken = 0; taken < there && handover.pop(packets);) {
        taken += packets.size();
        if (!scheduler_.has_circuits()) {
            pass_or_enqueue(packets, now);
            continue;
        }
        if (std::ranges::any_of(packets, [](const Packet* packet) { return packet->is_overdue; })) {
            demote_stale_in_circuits(packets, now);
        }
        pass_or_enqueue_in_circuits(packets, false, now);
    }
}

void Shard::pass_or_enqueue(Batch<Packet*>& packets, Instant now) {
    const Device* device = port_.device_if_up();
    const std::uint64_t bytes = bypass().is_open() ? room(device, now.ticks) : 0;
    const std::size_t passed = bytes == 0 ? 0 : bypass().pass(packets, now.ticks, bytes);
    enqueue(std::span(packets).subspan(passed), now.ticks);
    if (passed != 0) {
        packets.resize(passed);
        transmit_queues_.count_passed(0, packets);
        transmit_queues_.send_by_origin(packets, *device, departure(now, worker_));
    }
}

void Shard::pass_or_enqueue_in_circuits(Batch<Packet*>& packets, bool is_at_once, Instant now) {
    const Device* device = port_.device_if_up();
    if (device == nullptr) [[unlikely]] {  // or else each would have to be looked for again
        Dropper dropper(port_.counters[worker_], port_.capture.get(), Capture::Side::out);
        for (const Packet* packet : packets) {
            dropper.drop(*packet, DropReason::port_down);
        }
        return;
    }
    if (is_stalled()) {
        transmit_queues_.retry(queues_, *device, now.ticks);  // so that these may find room
    }
    scheduler_.enqueue(packets, now.ticks, outcome_, room(device, now.ticks));
    account_for_outcome();
    if (!outcome_.sent.empty()) {
        if (!is_at_once) {
            for (const Packet* packet : outcome_.sent) {
                prefetch_buffer(*packet);
            }
        }
        transmit_queues_.count_passed(index_, outcome_.sent);
        transmit_queues_.send(index_, outcome_.sent, *device, departure(now, worker_, is_at_once));
    }
}

inline void Shard::enqueue(std::span<Packet*> packets, sched::Ticks now) {
    if (!packets.empty()) {
        scheduler_.enqueue(packets, now, outcome_);
        account_for_outcome();
    }
}

void Shard::demote_stale_in_circuits(Batch<Packet*>& packets, Instant now) {
    demote_stale(
        packets, port_, worker_,
        now, [&](const Packet& packet) -> const auto& { return scheduler_.rules(packet.circuit); });
}

bool Shard::release(const Device& device, Instant now) {
    // Several bursts may come in during a round, so as many must get out.
    constexpr int most_bursts = 32;
    int bursts = 0;
    for (; bursts < most_bursts && scheduler_.next_release() <= now.ticks && !is_stalled();
         ++bursts) {
        const std::uint64_t bytes = room(&device, now.ticks);
        if (bytes == 0) {
            waits_for_ring_ = true;
            break;
        }
        scheduler_.dequeue(now.ticks, outcome_, bytes);
        account_for_outcome();
        if (outcome_.sent.empty()) {
            continue;
        }
        statistics_.count_waits(outcome_.sent, now.ticks,
                                [](const Packet& packet) { prefetch_buffer(packet); });
        scheduler_.has_circuits()
            ? transmit_queues_.send(index_, outcome_.sent, device, departure(now, worker_))
            : transmit_queues_.send_by_origin(outcome_.sent, device, departure(now, worker_));
    }
    return bursts != 0;
}

void Shard::drop_all(sched::Ticks now) {
    transmit_queues_.drop_unsent(queues_);
    while (!scheduler_.empty()) {
        scheduler_.flush(DropReason::port_down, now, outcome_);
        account_for_outcome();
    }
}

inline void Shard::account_for_outcome() {
    has_changed_ = true;
    if (outcome_.dropped.empty() && outcome_.trimmed == 0) {
        return;
    }
    Counters& counters = port_.counters[worker_];
    counters[Stat::trimmed] += outcome_.trimmed;
    Dropper dropper(counters, port_.capture.get(), Capture::Side::out);
    for (const auto& [packets, reason] : outcome_.dropped.runs()) {
        dropper.drop(packets, reason);
    }
}

sched::Ticks Shard::next_service(sched::Ticks now) const {
    if (!from_workers_.empty() || !from_linux_.empty() ||
        (index_ == 0 && is_idle() && transmit_queues_.any_is_lent())) {
        return now;
    }
    return is_stalled() || waits_for_ring_ ? now + router_tick_rate.ticks(50us)
                                           : scheduler_.next_release();
}

sched::Scheduler& Shard::change_scheduler(Instant now) {
    take_in(from_linux_, now);
    take_in(from_workers_, now);
    has_changed_ = true;
    return scheduler_;
}

void Shard::report(PortStatus& status) const {
    statistics_.report(status);
    status.held += from_workers_.size() + from_linux_.size();
}

}  // namespace hoplax
