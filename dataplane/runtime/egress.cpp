#include "dataplane/runtime/egress.hpp"

#include <utility>

#include "dataplane/forward/trim.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

constexpr unsigned places_for_workers = 1024;
constexpr unsigned places_for_linux = 1024;

/// The buffer of a packet that has waited is in no cache, and `depart` writes these lines. Where
/// the frame starts is a guess, since to look would be to wait for the first. An option
/// moves that start into the line before.
[[gnu::always_inline]] inline void prefetch_buffer(const Packet& packet) {
    __builtin_prefetch(mbuf_of(packet), 1);
    const char* frame = reinterpret_cast<const char*>(&packet) + RTE_PKTMBUF_HEADROOM;
    __builtin_prefetch(frame, 1);
    __builtin_prefetch(frame - (packet.actions.has(Action::add_option) ? Option::size : 0), 1);
}

}  // namespace

Egress::Egress(Port& port, std::size_t workers, Doorbell& owner, const ForwardingTables& tables)
    : port_(port),
      tables_(tables),
      owner_(owner),
      takes_chains_(port.device.layout().takes_chains),
      has_other_workers_(workers > 1),
      scheduler_(port.plan.queue, router_tick_rate, trim_datagram),
      transmit_queues_(port, workers),
      from_workers_(places_for_workers),
      from_linux_(places_for_linux) {}

Egress::~Egress() {
    port_.up = false;
    serve({});
}

std::size_t Egress::buffers_for(const sched::Settings& settings, std::size_t workers) {
    // Workers have no control traffic.
    return sched::class_names.size() * (settings.limit + places_for_linux) +
           (workers > 1 ? 2 * places_for_workers : 0) + workers * burst_size;
}

bool Egress::queue(std::size_t worker, const Burst& burst, PacketSet packets,
                   const Interface& out) {
    const std::uint16_t own = transmit_queues_.of_worker(worker);
    Batch<Packet*> planned;
    plan(burst, packets, out, own, planned);

    const bool is_owner = worker == port_.owner;
    const bool is_lent = transmit_queues_.is_lent(own);
    const Device* device = is_owner || (own != 0 && !is_lent) ? port_.device_if_up() : nullptr;
    const sched::Ticks now = burst.now.ticks;
    const std::span passed =
        bypass(planned, may_bypass(device) ? transmit_queues_.room(own, *device, now) : 0, now);
    const std::span rest = std::span(planned).subspan(passed.size());
    if (!passed.empty()) {
        transmit_queues_.count_passed(own, passed);
        transmit_queues_.send(own, passed, *device, departure(burst.now, worker, true));
    }
    if (is_owner && !rest.empty()) {
        take_in(from_workers_, burst.now);  // those came first, and so get any last places
        enqueue(rest, now);
    } else if (!rest.empty()) {
        hand_over(from_workers_, rest, port_.counters[worker]);
        transmit_queues_.lend(own);
        owner_.ring();
    } else if (transmit_queues_.is_stalled()) {
        owner_.ring();
    }
    return is_lent;
}

bool Egress::owes_queue_to(std::size_t worker) const {
    return transmit_queues_.is_lent(transmit_queues_.of_worker(worker)) &&
           scheduler_.bypass().is_open() && !transmit_queues_.is_stalled();
}

void Egress::queue_from_linux(const Burst& burst, const Interface& out) {
    Batch<Packet*> planned;
    plan(burst, burst.forwarding, out, 0, planned);
    hand_over(from_linux_, planned, port_.counters.back());
    owner_.ring();
}

inline void Egress::plan(const Burst& burst, PacketSet packets, const Interface& out,
                         std::uint16_t queue, Batch<Packet*>& planned) {
    Counters& counters = port_.counters[burst.thread];
    step::plan_departure(
        burst, packets,
        {out, counters,
         transmit_queues_.size() > 1 ? std::optional<std::uint8_t>(queue) : std::nullopt,
         scheduler_.flow_key()},
        planned);
    if (!(burst.overdue & packets).empty()) [[unlikely]] {
        demote_stale(burst.now, counters, planned);
    }
}

/// Those that have expired go at once, since they would push other packets out of a full queue.
void Egress::demote_stale(Instant now, Counters& counters, Batch<Packet*>& planned) {
    const sched::DiscardRules& rules = scheduler_.bypass().rules();
    Dropper dropper(counters, port_.capture.get(), Capture::Side::out);
    std::size_t kept = 0;
    for (Packet* packet : planned) {
        const sched::Lateness lateness =
            rules.demote_if_stale(*packet, step::stated_deadline(*packet, now), now.ticks);
        counters[Stat::stale] += lateness != sched::Lateness::credible ? 1 : 0;
        if (lateness == sched::Lateness::stale_and_expired) {
            dropper.drop(*packet, DropReason::expired);
        } else {
            planned[kept++] = packet;
        }
    }
    planned.resize(kept);
}

inline bool Egress::may_bypass(const Device* device) const {
    return device != nullptr && !transmit_queues_.is_stalled() && scheduler_.bypass().is_open();
}

/// The first of the packets, which are to be sent at once into a ring with so much `room`.
inline std::span<Packet*> Egress::bypass(std::span<Packet*> packets, std::uint64_t room,
                                         sched::Ticks now) {
    return packets.first(room == 0 ? 0 : scheduler_.bypass().pass(packets, now, room));
}

void Egress::hand_over(Handover& handover, std::span<Packet*> packets, Counters& counters) {
    Dropper dropper(counters, port_.capture.get(), Capture::Side::out);
    handover.push(packets, dropper);
}

bool Egress::serve(Instant now) {
    waits_for_ring_ = false;
    bool moved = take_in(from_linux_, now);
    moved |= take_in(from_workers_, now);
    if (const Device* device = port_.device_if_up()) {
        moved |= transmit_queues_.is_stalled() && transmit_queues_.retry(*device, now.ticks);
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
    if (is_idle()) {
        scheduler_.open_bypass();
        if (transmit_queues_.size() > 1) {
            transmit_queues_.give_back(from_workers_);
        }
    }
    return moved;
}

/// Returns whether there was anything.
[[gnu::always_inline]] inline bool Egress::take_in(Handover& handover, Instant now) {
    if (handover.empty()) [[likely]] {
        return false;
    }
    take_all_in(handover, now);
    return true;
}

/// All that is there, so that the queue forms in the scheduler, but not what comes meanwhile.
void Egress::take_all_in(Handover& handover, Instant instant) {
    const sched::Ticks now = instant.ticks;
    const std::size_t there = handover.size();
    Batch<Packet*> packets;
    for (std::size_t taken = 0; taken < there && handover.pop(packets); taken += packets.size()) {
        const Device* device = port_.device_if_up();
        const std::span passed = bypass(
            packets, may_bypass(device) ? transmit_queues_.room_for_owner(*device, now) : 0, now);
        if (!passed.empty()) {
            transmit_queues_.count_passed(0, passed);
            transmit_queues_.send_by_origin(passed, *device, departure(instant, port_.owner));
        }
        enqueue(std::span(packets).subspan(passed.size()), now);
    }
}

inline void Egress::enqueue(std::span<Packet*> packets, sched::Ticks now) {
    if (!packets.empty()) {
        scheduler_.enqueue(packets, now, outcome_);
        account_for_outcome();
    }
}

bool Egress::release(const Device& device, Instant instant) {
    const sched::Ticks now = instant.ticks;
    // Several bursts may come in during a round, so as many must get out.
    constexpr int most_bursts = 32;
    int bursts = 0;
    for (;
         bursts < most_bursts && scheduler_.next_release() <= now && !transmit_queues_.is_stalled();
         ++bursts) {
        const std::uint64_t room = transmit_queues_.room_for_owner(device, now);
        if (room == 0) {
            waits_for_ring_ = true;
            break;
        }
        scheduler_.dequeue(now, outcome_, room);
        account_for_outcome();
        if (!outcome_.sent.empty()) {
            statistics_.count_waits(outcome_.sent, now,
                                    [](const Packet& packet) { prefetch_buffer(packet); });
            transmit_queues_.send_by_origin(outcome_.sent, device, departure(instant, port_.owner));
        }
    }
    return bursts != 0;
}

void Egress::drop_all(sched::Ticks now) {
    transmit_queues_.drop_unsent();
    while (!scheduler_.empty()) {
        scheduler_.flush(DropReason::port_down, now, outcome_);
        account_for_outcome();
    }
}

inline void Egress::account_for_outcome() {
    has_changed_ = true;
    if (outcome_.dropped.empty() && outcome_.trimmed == 0) {
        return;
    }
    Counters& counters = port_.counters[port_.owner];
    counters[Stat::trimmed] += outcome_.trimmed;
    Dropper dropper(counters, port_.capture.get(), Capture::Side::out);
    for (const auto& [packets, reason] : outcome_.dropped.runs()) {
        dropper.drop(packets, reason);
    }
}

sched::Ticks Egress::next_service(sched::Ticks now) const {
    if (!from_workers_.empty() || !from_linux_.empty() ||
        (is_idle() && transmit_queues_.any_is_lent())) {
        return now;
    }
    return transmit_queues_.is_stalled() || waits_for_ring_ ? now + router_tick_rate.ticks(50us)
                                                            : scheduler_.next_release();
}

std::unique_ptr<sched::Bypass> Egress::configure(const sched::Settings& settings,
                                                 sched::Ticks now) {
    has_changed_ = true;
    return scheduler_.configure(settings, now);
}

void Egress::report(PortStatus& status) const {
    statistics_.report(status);
    transmit_queues_.report(status);
    status.held += from_workers_.size() + from_linux_.size();
}

}  // namespace hoplax
