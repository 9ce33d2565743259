#include "dataplane/sched/scheduler.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::sched {

Scheduler::Scheduler(const Settings& settings, TickRate clock, Trim trim)
    : limit_(settings.limit),
      overflow_(settings.overflow),
      uses_codel_(settings.best_effort_aqm == Aqm::codel),
      rules_(settings, clock),
      is_plain_(rules_.are_plain() && overflow_ == Overflow::tail),
      trim_(trim),
      shaper_(settings, clock),
      arbiter_(settings.best_effort_share),
      codel_(clock),
      control_(settings.room()),
      best_effort_(settings.room()),
      // A policy may take over two full classes, and have as many ghosts besides.
      policy_(Policies::make(settings.policy,
                             (overflow_ == Overflow::tail ? 2 : 4) * settings.room() + 2)),
      moving_(std::make_unique_for_overwrite<Packet[]>(
          settings.capacity == 0 ? 0 : class_names.size() * settings.room())) {
    if (overflow_ != Overflow::tail) {
        roster_.emplace(2 * settings.room());
    }
}

void Scheduler::enqueue(std::span<Packet> packets, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    // When a tick runs out of serial numbers, it borrows the next tick.
    if (now > arrival_ || serial_ + packets.size() > 0xffff) {
        arrival_ = std::max(now, arrival_ + 1);
        serial_ = 0;
    }
    const Ticks arrival = arrival_;
    auto serial = static_cast<std::uint16_t>(std::exchange(serial_, serial_ + packets.size()));
    for (Packet& packet : packets) {
        packet.arrival = arrival;
        packet.serial = serial++;
    }
    const auto admit_all = [&](auto& queue) {
        for (const Packet& packet :
             packets.subspan(is_plain_ ? this->admit_deadlines(queue, packets) : 0)) {
            is_plain_ ? this->admit<true>(queue, packet, now, outcome)
                      : this->admit<false>(queue, packet, now, outcome);
        }
    };
    std::visit(admit_all, policy_);
}

std::size_t Scheduler::let_pass(std::span<const Packet> packets, Ticks now) {
    if (!empty() || !rules_.are_plain()) {
        return 0;
    }
    begin(now);
    std::size_t passed = 0;
    const std::uint64_t sure = shaper_.sure_room(now);
    std::uint64_t bytes = 0;
    for (; passed < packets.size() && (bytes < sure || shaper_.has_room_for(bytes, now)) &&
           !rules_.is_expired(packets[passed], now);
         ++passed) {
        bytes += shaper_.wire_size(packets[passed].length);
    }
    shaper_.charge(bytes);
    return passed;
}

void Scheduler::dequeue(Ticks now, Outcome& outcome) {
    begin(now, outcome);
    const auto release = [&](auto& queue) {
        if (!is_plain_) {
            this->release_from<false>(queue, now, outcome);
        } else if (held_ == backlog(TrafficClass::deadline).packets && control_.empty() &&
                   best_effort_.empty()) {
            this->release_deadlines(queue, now, outcome);
        } else {
            this->release_from<true>(queue, now, outcome);
        }
    };
    std::visit(release, policy_);
}

void Scheduler::flush(DropReason reason, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    while (!empty() && !outcome.dropped.full()) {
        outcome.dropped.push_back({take_any(now), reason});
    }
}

void Scheduler::take_over(Scheduler& former, Ticks now) {
    const std::span<Packet> packets(
        moving_.get(), former.held_ + former.control_.size() + former.best_effort_.size());
    std::ranges::generate(packets, [&] { return former.take_any(now); });
    std::ranges::sort(packets, &Packet::arrived_before);
    for (const Packet& packet : packets) {
        std::visit([&](auto& queue) { this->store<false>(queue, packet); }, policy_);
    }
    arrival_ = former.arrival_;
    serial_ = former.serial_;
    shaper_.continue_from(former.shaper_);
}

void Scheduler::begin(Ticks now) {
    empty() ? shaper_.idle_until(now) : shaper_.resume(now);
}

void Scheduler::begin(Ticks now, Outcome& outcome) {
    outcome.sent.clear();
    outcome.dropped.clear();
    outcome.trimmed = 0;
    begin(now);
}

/// Returns how many of the first packets it took.
template <class Queue>
std::size_t Scheduler::admit_deadlines(Queue& queue, std::span<const Packet> packets) {
    const std::size_t free = limit_ - std::min(held_, limit_);
    const std::size_t most = std::min(packets.size(), free);

    std::size_t count = 0;
    std::uint64_t bytes = 0;
    for (; count < most && packets[count].traffic_class == TrafficClass::deadline &&
           queue.admits(packets[count], free - count);
         ++count) {
        queue.push(packets[count]);
        bytes += packets[count].length;
    }
    Backlog& backlog = backlog_[static_cast<std::size_t>(TrafficClass::deadline)];
    backlog = {static_cast<std::uint32_t>(backlog.packets + count), backlog.bytes + bytes};

    held_ += count;
    return count;
}

template <class Queue>
void Scheduler::release_deadlines(Queue& queue, Ticks now, Outcome& outcome) {
    const std::size_t most = std::min(held_, burst_size);
    const std::uint64_t sure = shaper_.sure_room(now);
    std::size_t taken = 0;
    std::size_t sent = 0;
    std::uint64_t bytes = 0;
    std::uint64_t wire_bytes = 0;
    for (; taken < most && (wire_bytes < sure || shaper_.has_room_for(wire_bytes, now)); ++taken) {
        const Packet& packet = outcome.sent[sent] = queue.pop(now);
        __builtin_prefetch(packet.handle, 1);  // for the driver
        bytes += packet.length;
        if (rules_.is_expired(packet, now)) {
            outcome.dropped.push_back({packet, DropReason::expired});
        } else {
            wire_bytes += shaper_.wire_size(packet.length);
            queue.sent(packet, now);
            ++sent;
        }
    }
    outcome.sent.resize(sent);
    shaper_.charge(wire_bytes);
    arbiter_.sent(TrafficClass::deadline, static_cast<std::int64_t>(wire_bytes), {false, true, 0});
    Backlog& backlog = backlog_[static_cast<std::size_t>(TrafficClass::deadline)];
    backlog = {static_cast<std::uint32_t>(backlog.packets - taken), backlog.bytes - bytes};
    held_ -= taken;
}

template <bool plain, class Queue>
void Scheduler::admit(Queue& queue, Packet packet, Ticks now, Outcome& outcome) {
    PacketRing* ring = ring_for<Queue>(packet);
    if (!plain && ring == nullptr && !passes_on_arrival(packet, now, outcome)) {
        outcome.dropped.push_back({packet, DropReason::max_wait});
        return;
    }
    const bool is_full = (ring != nullptr ? ring->size() : held_) >= limit_;
    if (!plain && overflow_ != Overflow::tail && ring != &control_) {
        if (is_full) {
            outcome.dropped.push_back({evict(queue, ring, now), DropReason::queue_full});
        }
    } else if (is_full || (ring == nullptr && !queue.admits(packet, limit_ - held_))) {
        outcome.dropped.push_back({packet, DropReason::queue_full});
        return;
    }
    store<plain>(queue, packet);
}

bool Scheduler::passes_on_arrival(Packet& packet, Ticks now, Outcome& outcome) const {
    const Ticks backlog = shaper_.time_to_clear(held_wire_bytes_, now);
    if (const int quarters = rules_.quarters_to_cut(packet, backlog);
        quarters != 0 && trim_ != nullptr) {
        const std::uint16_t length = trim_(packet, quarters);
        outcome.trimmed += std::exchange(packet.length, length) != length ? 1 : 0;
        packet.trim_quarters = 0;
    }
    return !rules_.refuses(backlog, shaper_.time_for(shaper_.wire_size(packet.length)));
}

/// Null if the packet is the policy's to hold.
template <class Queue>
PacketRing* Scheduler::ring_for(const Packet& packet) {
    if (packet.traffic_class == TrafficClass::control) {
        return &control_;
    }
    return packet.traffic_class == TrafficClass::best_effort && !Queue::holds_best_effort
               ? &best_effort_
               : nullptr;
}

template <bool plain, class Queue>
void Scheduler::store(Queue& queue, const Packet& packet) {
    Backlog& backlog = backlog_[static_cast<std::size_t>(packet.traffic_class)];
    ++backlog.packets;
    backlog.bytes += packet.length;
    if (PacketRing* ring = ring_for<Queue>(packet)) {
        ring->push(packet);
        return;
    }
    queue.push(packet);
    ++held_;
    if constexpr (!plain) {
        held_wire_bytes_ += shaper_.wire_size(packet.length);
        if (roster_) {
            roster_->add(packet);
        }
    }
}

template <class Queue>
Packet Scheduler::evict(Queue& queue, PacketRing* ring, Ticks now) {
    const auto below = [this](std::size_t count) { return random_() % count; };
    Packet packet{};
    if (ring != nullptr) {
        packet = ring->take(overflow_ == Overflow::front ? 0 : below(ring->size()));
    } else {
        packet = overflow_ == Overflow::front ? roster_->evict_oldest() : roster_->evict_any(below);
        roster_->tidy(queue, now);
        --held_;
        held_wire_bytes_ -= shaper_.wire_size(packet.length);
    }
    forget(packet);
    return packet;
}

template <bool plain, class Queue>
void Scheduler::release_from(Queue& queue, Ticks now, Outcome& outcome) {
    while (!empty() && shaper_.ready(now) && !outcome.sent.full() && !outcome.dropped.full()) {
        const auto waiting = waiting_classes();
        const TrafficClass turn = arbiter_.choose(waiting);
        const Packet packet = take<plain>(queue, turn, now);
        if (const auto reason = verdict<plain>(packet, turn, now)) {
            outcome.dropped.push_back({packet, *reason});
            continue;
        }
        const std::uint32_t bytes = shaper_.wire_size(packet.length);
        shaper_.charge(bytes);
        arbiter_.sent(turn, bytes, waiting);
        if (turn == TrafficClass::deadline) {
            queue.sent(packet, now);
        }
        outcome.sent.push_back(packet);
    }
}

template <bool plain, class Queue>
Packet Scheduler::take(Queue& queue, TrafficClass turn, Ticks now) {
    PacketRing& ring = turn == TrafficClass::control ? control_ : best_effort_;
    Packet packet = turn == TrafficClass::deadline ? queue.pop(now) : ring.pop();
    if (turn == TrafficClass::deadline) {
        --held_;
        if constexpr (!plain) {
            while (roster_ && !roster_->check_out(packet)) {
                packet = queue.pop(now);
            }
            held_wire_bytes_ -= shaper_.wire_size(packet.length);
        }
    }
    forget(packet);
    return packet;
}

Packet Scheduler::take_any(Ticks now) {
    return std::visit(
        [&](auto& queue) {
            return this->take<false>(queue, arbiter_.choose(waiting_classes()), now);
        },
        policy_);
}

void Scheduler::forget(const Packet& packet) {
    Backlog& backlog = backlog_[static_cast<std::size_t>(packet.traffic_class)];
    --backlog.packets;
    backlog.bytes -= packet.length;
}

ClassArbiter::Waiting Scheduler::waiting_classes() const {
    return {
        .control = !control_.empty(),
        .deadline = held_ != 0,
        .best_effort_bytes = best_effort_.empty()
                                 ? 0
                                 : std::max(shaper_.wire_size(best_effort_.front().length), 1U)};
}

template <bool plain>
std::optional<DropReason> Scheduler::verdict(const Packet& packet, TrafficClass turn, Ticks now) {
    if (turn == TrafficClass::deadline) {
        if (rules_.is_expired(packet, now)) {
            return DropReason::expired;
        }
        return plain ? std::nullopt : rules_.at_turn(packet, held_ + 1, now);
    }
    const bool stands = turn == TrafficClass::best_effort && uses_codel_ &&
                        codel_.should_drop(now - packet.arrival, backlog(turn).bytes, now);
    return stands ? std::optional(DropReason::codel) : std::nullopt;
}

}  // namespace hoplax::sched
