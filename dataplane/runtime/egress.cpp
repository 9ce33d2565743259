#include "dataplane/runtime/egress.hpp"

#include <utility>

#include "dataplane/forward/trim.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

constexpr unsigned places_for_workers = 1024;
constexpr unsigned places_for_linux = 1024;

}  // namespace

Egress::Egress(Port& port, std::size_t workers, Doorbell& owner)
    : port_(port),
      owner_(owner),
      takes_chains_(port.device.layout().takes_chains),
      scheduler_(make_scheduler(port.plan.queue)),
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

std::unique_ptr<sched::Scheduler> Egress::make_scheduler(sched::Settings settings) {
    settings.capacity = static_cast<std::uint32_t>(settings.room());  // so that it can take over
    return std::make_unique<sched::Scheduler>(settings, router_tick_rate, trim_datagram);
}

bool Egress::queue(std::size_t worker, const Burst& burst, PacketSet packets,
                   const Interface& out) {
    const std::uint16_t own = transmit_queues_.of_worker(worker);
    Batch<sched::Packet> described;
    describe(burst, packets, out, own, port_.counters[worker], described);

    const bool is_owner = worker == port_.owner;
    const bool is_lent = transmit_queues_.is_lent(own);
    const Device* device = is_owner || (own != 0 && !is_lent) ? port_.device_if_up() : nullptr;
    const sched::Ticks now = burst.now.ticks;
    const std::span passed =
        bypass(described, may_bypass(device) ? transmit_queues_.room(own, *device, now) : 0, now);
    const std::span rest = std::span(described).subspan(passed.size());
    if (!passed.empty()) {
        transmit_queues_.count_passed(own, passed);
        transmit_queues_.send(own, passed, *device,
                              {burst.now, scheduler_.get()->link_delay(), true});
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
           scheduler_.get()->bypass().is_open() && !transmit_queues_.is_stalled();
}

void Egress::queue_from_linux(const Burst& burst, const Interface& out) {
    Batch<sched::Packet> described;
    describe(burst, burst.forwarding, out, 0, port_.counters.back(), described);
    for (sched::Packet& packet : described) {
        if (packet.traffic_class == sched::TrafficClass::control) {
            packet.flow = control_traffic::queue_for(Frame::of(packet).bytes()).value_or(0);
        }
    }
    hand_over(from_linux_, described, port_.counters.back());
    owner_.ring();
}

inline void Egress::describe(const Burst& burst, PacketSet packets, const Interface& out,
                             std::uint16_t queue, Counters& counters,
                             Batch<sched::Packet>& described) {
    step::describe(burst, packets, {out, queue, scheduler_.get()->flow_key()}, described);
    if ((out.streams_only.load(std::memory_order_relaxed) &&
         !(packets - burst.of_streams).empty()) ||
        (burst.open_ports >> out.port & 1) == 0) {
        counters[Stat::unadmitted] += step::demote_unadmitted(burst, packets, out, described);
    }
    if (!(burst.overdue() & packets).empty()) [[unlikely]] {
        demote_stale(burst, packets, counters, described);
    }
}

/// Those that have expired go at once, since they would push other packets out of a full queue.
void Egress::demote_stale(const Burst& burst, PacketSet packets, Counters& counters,
                          Batch<sched::Packet>& described) {
    const sched::DiscardRules& rules = scheduler_.get()->rules();
    Dropper dropper(counters, port_.capture.get(), Capture::Side::out);
    std::size_t next = 0;
    std::size_t kept = 0;
    for (const std::size_t i : packets) {
        sched::Packet packet = described[next++];
        const sched::Ticks stated =
            burst.moved.has(i) ? burst.due(i, burst.stated_time[i]) : packet.deadline;
        const sched::Lateness lateness = rules.demote_if_stale(packet, stated, burst.now.ticks);
        counters[Stat::stale] += lateness != sched::Lateness::credible ? 1 : 0;
        if (lateness == sched::Lateness::stale_and_expired) {
            dropper.drop(packet, DropReason::expired);
        } else {
            described[kept++] = packet;
        }
    }
    described.resize(kept);
}

inline bool Egress::may_bypass(const Device* device) const {
    return device != nullptr && !transmit_queues_.is_stalled() &&
           scheduler_.get()->bypass().is_open();
}

/// The first of the packets, which are to be sent at once into a ring with so much `room`.
inline std::span<sched::Packet> Egress::bypass(std::span<sched::Packet> packets, std::uint64_t room,
                                               sched::Ticks now) {
    return packets.first(room == 0 ? 0 : scheduler_.get()->bypass().pass(packets, now, room));
}

void Egress::hand_over(Handover& handover, std::span<sched::Packet> packets, Counters& counters) {
    Dropper dropper(counters, port_.capture.get(), Capture::Side::out);
    handover.push(packets, dropper);
}

bool Egress::serve(Instant now) {
    bool moved = take_in(from_linux_, now);
    moved |= take_in(from_workers_, now);
    if (const Device* device = port_.device_if_up()) {
        moved |= transmit_queues_.retry(*device, now.ticks);
        moved |= release(*device, now);
    } else {
        drop_all(now.ticks);
    }
    sched::Scheduler& scheduler = *scheduler_.get();
    if (std::exchange(has_changed_, false)) {
        statistics_.set_backlog(scheduler);
        from_workers_.set_room(scheduler.room());
    }
    if (is_idle()) {
        scheduler.open_bypass();
        transmit_queues_.give_back(from_workers_);
    }
    return moved;
}

/// All that is there, so that the queue forms in the scheduler, but not what comes meanwhile.
bool Egress::take_in(Handover& handover, Instant instant) {
    const sched::Ticks now = instant.ticks;
    const std::size_t there = handover.size();
    Batch<sched::Packet> packets;
    for (std::size_t taken = 0; taken < there && handover.pop(packets); taken += packets.size()) {
        const Device* device = port_.device_if_up();
        const std::span passed = bypass(
            packets, may_bypass(device) ? transmit_queues_.room_for_owner(*device, now) : 0, now);
        if (!passed.empty()) {
            transmit_queues_.count_passed(0, passed);
            transmit_queues_.send_by_origin(passed, *device,
                                            {instant, scheduler_.get()->link_delay()});
        }
        enqueue(std::span(packets).subspan(passed.size()), now);
    }
    return there != 0;
}

void Egress::enqueue(std::span<sched::Packet> packets, sched::Ticks now) {
    if (!packets.empty()) {
        scheduler_.get()->enqueue(packets, now, outcome_);
        account_for_outcome();
    }
}

bool Egress::release(const Device& device, Instant instant) {
    const sched::Ticks now = instant.ticks;
    // Several bursts may come in during a round, so as many must get out.
    constexpr int most_bursts = 32;
    sched::Scheduler& scheduler = *scheduler_.get();
    waits_for_ring_ = false;
    int bursts = 0;
    for (;
         bursts < most_bursts && scheduler.next_release() <= now && !transmit_queues_.is_stalled();
         ++bursts) {
        const std::uint64_t room = transmit_queues_.room_for_owner(device, now);
        if (room == 0) {
            waits_for_ring_ = true;
            break;
        }
        scheduler.dequeue(now, outcome_, room);
        account_for_outcome();
        if (!outcome_.sent.empty()) {
            statistics_.count_waits(outcome_.sent, now);
            transmit_queues_.send_by_origin(outcome_.sent, device,
                                            {instant, scheduler.link_delay()});
        }
    }
    return bursts != 0;
}

void Egress::drop_all(sched::Ticks now) {
    waits_for_ring_ = false;
    transmit_queues_.drop_unsent();
    while (!scheduler_.get()->empty()) {
        scheduler_.get()->flush(DropReason::port_down, now, outcome_);
        account_for_outcome();
    }
}

void Egress::account_for_outcome() {
    Counters& counters = port_.counters[port_.owner];
    counters[Stat::trimmed] += outcome_.trimmed;
    Dropper dropper(counters, port_.capture.get(), Capture::Side::out);
    for (const sched::Drop& drop : outcome_.dropped) {
        dropper.drop(drop.packet, drop.reason);
    }
    has_changed_ = true;
}

sched::Ticks Egress::next_service(sched::Ticks now) const {
    if (!from_workers_.empty() || !from_linux_.empty() ||
        (is_idle() && transmit_queues_.any_is_lent())) {
        return now;
    }
    return transmit_queues_.is_stalled() || waits_for_ring_ ? now + router_tick_rate.ticks(50us)
                                                            : scheduler_.get()->next_release();
}

void Egress::replace_scheduler(std::unique_ptr<sched::Scheduler>& next, sched::Ticks now) {
    next->take_over(*scheduler_.get(), now);
    scheduler_.swap(next);
    has_changed_ = true;
}

void Egress::report(PortStatus& status) const {
    statistics_.report(status);
    transmit_queues_.report(status);
    status.held += from_workers_.size() + from_linux_.size();
}

}  // namespace hoplax
