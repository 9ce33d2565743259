#include "dataplane/sched/scheduler.hpp"

#include <algorithm>

namespace hoplax::sched {

Scheduler::Scheduler(const Settings& settings, TickRate clock)
    : settings_(settings),
      hop_time_(clock.ticks(settings.hop_time)),
      shaper_(settings, clock),
      arbiter_(settings.best_effort_share),
      codel_(clock),
      control_(settings.room()),
      best_effort_(settings.room()),
      // A policy that holds both classes may take over both when they are full.
      policy_(Policies::make(settings.policy, 2 * settings.room())),
      moving_(std::make_unique_for_overwrite<Packet[]>(class_names.size() * settings.room())) {}

void Scheduler::take_over(Scheduler& former, Ticks now) {
    const std::span<Packet> packets(moving_.get(), former.waiting_);
    const auto take_next = [&](auto& queue) {
        return former.take(queue, former.arbiter_.choose(former.waiting_classes()), now);
    };
    std::ranges::generate(packets, [&] { return std::visit(take_next, former.policy_); });
    std::ranges::sort(packets, &Packet::arrived_before);
    for (const Packet& packet : packets) {
        std::visit([&](auto& queue) { this->store(queue, packet); }, policy_);
    }
    next_serial_ = former.next_serial_;
    shaper_.continue_from(former.shaper_);
}

void Scheduler::enqueue(std::span<const Packet> packets, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    admit(packets, outcome);
}

void Scheduler::offer(std::span<const Packet> packets, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    std::size_t passed = 0;
    if (empty()) {
        for (; passed < packets.size() && shaper_.ready(now); ++passed) {
            const Packet& packet = packets[passed];
            if (is_expired(packet, now)) {
                outcome.dropped.push_back({packet, DropReason::expired});
            } else {
                shaper_.charge(shaper_.wire_size(packet.length));
                outcome.sent.push_back(packet);
            }
        }
    }
    admit(packets.subspan(passed), outcome);
}

void Scheduler::dequeue(Ticks now, Outcome& outcome) {
    begin(now, outcome);
    std::visit([&](auto& queue) { this->release_from(queue, now, outcome); }, policy_);
}

void Scheduler::flush(DropReason reason, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    const auto take_next = [&](auto& queue) {
        return this->take(queue, arbiter_.choose(waiting_classes()), now);
    };
    while (!empty() && !outcome.dropped.full()) {
        outcome.dropped.push_back({std::visit(take_next, policy_), reason});
    }
}

void Scheduler::begin(Ticks now, Outcome& outcome) {
    outcome.sent.clear();
    outcome.dropped.clear();
    if (empty()) {
        shaper_.idle_until(now);
    } else {
        shaper_.resume(now);
    }
}

void Scheduler::admit(std::span<const Packet> packets, Outcome& outcome) {
    const auto admit_to = [&]<class Queue>(Queue& queue) {
        for (Packet packet : packets) {
            const PacketRing* ring = ring_for<Queue>(packet);
            if ((ring != nullptr ? ring->size() : held_by_policy()) >= settings_.limit) {
                outcome.dropped.push_back({packet, DropReason::queue_full});
            } else {
                packet.serial = next_serial_++;
                store(queue, packet);
            }
        }
    };
    std::visit(admit_to, policy_);
}

/// Null if the packet is the policy's to hold.
template <class Queue>
PacketRing* Scheduler::ring_for(const Packet& packet) {
    if (packet.traffic_class == TrafficClass::control) {
        return &control_;
    }
    const bool apart =
        packet.traffic_class == TrafficClass::best_effort && !Queue::holds_best_effort;
    return apart ? &best_effort_ : nullptr;
}

template <class Queue>
void Scheduler::store(Queue& queue, const Packet& packet) {
    if (PacketRing* ring = ring_for<Queue>(packet)) {
        ring->push(packet);
    } else {
        queue.push(packet);
    }
    Backlog& backlog = backlog_[static_cast<std::size_t>(packet.traffic_class)];
    ++backlog.packets;
    backlog.bytes += packet.length;
    ++waiting_;
}

template <class Queue>
void Scheduler::release_from(Queue& queue, Ticks now, Outcome& outcome) {
    while (!empty() && shaper_.ready(now) && !outcome.sent.full() && !outcome.dropped.full()) {
        const auto waiting = waiting_classes();
        const TrafficClass turn = arbiter_.choose(waiting);
        const Packet packet = take(queue, turn, now);
        if (const auto reason = verdict(packet, turn, now)) {
            outcome.dropped.push_back({packet, *reason});
            continue;
        }
        const std::uint32_t bytes = shaper_.wire_size(packet.length);
        shaper_.charge(bytes);
        arbiter_.sent(turn, bytes, waiting);
        outcome.sent.push_back(packet);
    }
}

template <class Queue>
Packet Scheduler::take(Queue& queue, TrafficClass turn, Ticks now) {
    PacketRing& ring = turn == TrafficClass::control ? control_ : best_effort_;
    const Packet packet = turn == TrafficClass::deadline ? queue.pop(now) : ring.pop();
    Backlog& backlog = backlog_[static_cast<std::size_t>(packet.traffic_class)];
    --backlog.packets;
    backlog.bytes -= packet.length;
    --waiting_;
    return packet;
}

ClassArbiter::Waiting Scheduler::waiting_classes() const {
    return {
        .control = !control_.empty(),
        .deadline = held_by_policy() != 0,
        .best_effort_bytes = best_effort_.empty()
                                 ? 0
                                 : std::max(shaper_.wire_size(best_effort_.front().length), 1U)};
}

bool Scheduler::is_expired(const Packet& packet, Ticks now) const {
    const bool applies = settings_.discard == Discard::expired ||
                         (settings_.discard == Discard::flagged && packet.discard_expired);
    return applies && packet.traffic_class == TrafficClass::deadline &&
           packet.deadline - now < packet.hops_ahead() * hop_time_;
}

std::optional<DropReason> Scheduler::verdict(const Packet& packet, TrafficClass turn, Ticks now) {
    if (is_expired(packet, now)) {
        return DropReason::expired;
    }
    if (turn == TrafficClass::best_effort && settings_.best_effort_aqm == Aqm::codel &&
        codel_.should_drop(now - packet.arrival, backlog(turn).bytes, now)) {
        return DropReason::codel;
    }
    return std::nullopt;
}

}  // namespace hoplax::sched
