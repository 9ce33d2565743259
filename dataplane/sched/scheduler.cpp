#include "dataplane/sched/scheduler.hpp"

#include <algorithm>
#include <utility>

namespace hoplax::sched {

using enum TrafficClass;

Scheduler::Scheduler(const Settings& settings, TickRate clock, Trim trim)
    : flow_key_(sched::flow_key(settings.policy)),
      link_delay_(settings, clock),
      bypass_(settings, clock),
      policy_holds_best_effort_(holds_best_effort(settings.policy)),
      uses_codel_(settings.best_effort_aqm == Aqm::codel),
      limit_(settings.limit),
      rules_(settings, clock),
      trim_(trim),
      shaper_(settings, clock),
      arbiter_(settings.best_effort_share),
      codel_(clock),
      moving_(std::make_unique_for_overwrite<Packet[]>(
          settings.capacity == 0 ? 0 : class_names.size() * settings.room())),
      queues_{ClassQueue(settings, control), ClassQueue(settings, deadline),
              ClassQueue(settings, best_effort)} {}

void Scheduler::enqueue(std::span<Packet> packets, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    if (stamp(packets, now)) {
        admit(class_for(packets.front()), packets, now, outcome);
        return;
    }
    // The counts stay in a register, a byte each. In memory, each would wait for the last.
    std::array<std::array<Packet, burst_size>, class_names.size()> parts;
    unsigned counts = 0;
    for (const Packet& packet : packets) {
        const auto its_class = static_cast<unsigned>(class_for(packet));
        parts[its_class][counts >> 8 * its_class & 0xff] = packet;
        counts += 1U << 8 * its_class;
    }
    // The deadline class comes last, as it may use up the outcome's room for drops.
    for (const TrafficClass its_class : {control, best_effort, deadline}) {
        const auto index = static_cast<unsigned>(its_class);
        if (const unsigned count = counts >> 8 * index & 0xff) {
            admit(its_class, std::span(parts[index]).first(count), now, outcome);
        }
    }
}

/// Returns whether they are all of one class.
inline bool Scheduler::stamp(std::span<Packet> packets, Ticks now) {
    // When a tick runs out of serial numbers, it borrows the next tick.
    if (now > arrival_ || serial_ + packets.size() > 0xffff) {
        arrival_ = std::max(now, arrival_ + 1);
        serial_ = 0;
    }
    const Ticks arrival = arrival_;
    auto serial = static_cast<std::uint16_t>(std::exchange(serial_, serial_ + packets.size()));
    unsigned classes = 0;
    for (Packet& packet : packets) {
        packet.arrival = arrival;
        packet.serial = serial++;
        classes |= 1U << static_cast<unsigned>(packet.traffic_class);
    }
    return classes != 0 && (classes & (classes - 1)) == 0;
}

/// The class in whose queue it waits.
inline TrafficClass Scheduler::class_for(const Packet& packet) const {
    const TrafficClass last = policy_holds_best_effort_ ? deadline : best_effort;
    return packet.traffic_class < last ? packet.traffic_class : last;
}

inline void Scheduler::admit(TrafficClass its_class, std::span<Packet> packets, Ticks now,
                             Outcome& outcome) {
    ClassQueue& own = queue(its_class);
    const bool is_judged = its_class == deadline && rules_.judge_arrivals();
    if (!is_judged && !own.limits_flows()) {
        place(own, packets, now, outcome);
        return;
    }
    for (Packet& packet : packets) {
        if (is_judged && !passes_on_arrival(packet, now, outcome)) {
            outcome.dropped.push_back({packet, DropReason::max_wait});
        } else if (own.limits_flows() && !own.admits(packet, free_in(own))) {
            outcome.dropped.push_back({packet, DropReason::queue_full});
        } else {
            place(own, {&packet, 1}, now, outcome);
        }
    }
}

[[gnu::always_inline]] inline void Scheduler::place(ClassQueue& own, std::span<Packet> packets,
                                                    Ticks now, Outcome& outcome) {
    const std::span rest = packets.subspan(std::min(packets.size(), free_in(own)));
    if (rest.size() != packets.size()) {
        own.put(packets.first(packets.size() - rest.size()));
    }
    // A queue that took over more than its limit takes nothing until it is back within it, or
    // each change of settings could add to it.
    Batch<Packet> evicted;
    if (!rest.empty() && own.evicts() && own.size() == limit_) {
        own.overflow(rest, burst_size - outcome.dropped.size(), now, random_, evicted);
    }
    for (const Packet& packet : evicted.empty() ? rest : evicted) {
        outcome.dropped.push_back({packet, DropReason::queue_full});
    }
}

bool Scheduler::passes_on_arrival(Packet& packet, Ticks now, Outcome& outcome) const {
    const Ticks backlog = shaper_.time_to_clear(queue(deadline).wire_bytes(), now);
    if (const int quarters = rules_.quarters_to_cut(packet, backlog);
        quarters != 0 && trim_ != nullptr) {
        const std::uint16_t length = trim_(packet, quarters);
        outcome.trimmed += std::exchange(packet.length, length) != length ? 1 : 0;
        packet.trim_quarters = 0;
    }
    return !rules_.refuses(backlog, shaper_.time_for(shaper_.wire_size(packet.length)));
}

void Scheduler::dequeue(Ticks now, Outcome& outcome, std::uint64_t most_bytes) {
    begin(now, outcome);
    while (!empty() && shaper_.ready(now) && outcome.size() < burst_size && most_bytes != 0) {
        const ClassArbiter::Waiting waiting = waiting_classes();
        const auto [its_class, share] = arbiter_.choose(waiting);
        const std::uint64_t room =
            std::min({static_cast<std::uint64_t>(share), shaper_.room(now), most_bytes});
        const std::size_t first = outcome.sent.size();
        std::uint64_t bytes =
            queue(its_class).take(now, room, burst_size - outcome.size(), outcome.sent);
        bytes -= discard(its_class, first, now, outcome);
        queue(its_class).note_sent(std::span(outcome.sent).subspan(first), now);
        shaper_.charge(bytes);
        most_bytes -= std::min(most_bytes, bytes);
        arbiter_.sent(its_class, static_cast<std::int64_t>(bytes), waiting);
    }
}

inline ClassArbiter::Waiting Scheduler::waiting_classes() const {
    const ClassQueue& rest = queue(best_effort);
    return {.control = !queue(control).empty(),
            .deadline = !queue(deadline).empty(),
            .best_effort_bytes =
                rest.empty() ? 0 : std::max(shaper_.wire_size(rest.front().length), 1U)};
}

/// Of the packets that have just had their turn, from `first` on, drops those that may not go.
/// Returns their bytes on the wire.
inline std::uint64_t Scheduler::discard(TrafficClass its_class, std::size_t first, Ticks now,
                                        Outcome& outcome) {
    std::span<Packet> suspects = std::span(outcome.sent).subspan(first);
    if (its_class == deadline) {
        suspects = suspects.subspan(rules_.count_spared_at_turn(suspects, now));
    }
    if (suspects.empty() || its_class == control || (its_class == best_effort && !uses_codel_)) {
        return 0;
    }
    // Each is judged by what stood behind it.
    Backlog behind = queue(its_class).all();
    for (const Packet& packet : suspects) {
        behind = {behind.packets + 1, behind.bytes + packet.length};
    }
    std::uint64_t bytes = 0;
    Packet* kept = suspects.data();
    for (const Packet& packet : suspects) {
        behind = {behind.packets - 1, behind.bytes - packet.length};
        std::optional<DropReason> verdict;
        if (its_class == deadline) {
            verdict = rules_.at_turn(packet, behind.packets + 1, now);
        } else if (codel_.should_drop(now - packet.arrival, behind.bytes, now)) {
            verdict = DropReason::codel;
        }
        if (verdict) {
            outcome.dropped.push_back({packet, *verdict});
            bytes += shaper_.wire_size(packet.length);
        } else {
            *kept++ = packet;
        }
    }
    outcome.sent.resize(static_cast<std::size_t>(kept - outcome.sent.begin()));
    return bytes;
}

void Scheduler::flush(DropReason reason, Ticks now, Outcome& outcome) {
    begin(now, outcome);
    Batch<Packet> taken;
    take_any(now, taken);
    for (const Packet& packet : taken) {
        outcome.dropped.push_back({packet, reason});
    }
}

void Scheduler::take_over(Scheduler& former, Ticks now) {
    Packet* end = moving_.get();
    for (Batch<Packet> taken; !former.empty(); taken.clear()) {
        former.take_any(now, taken);
        end = std::ranges::copy(taken, end).out;
    }
    const std::span packets(moving_.get(), end);
    std::ranges::sort(packets, &Packet::arrived_before);
    for (const Packet& packet : packets) {
        queue(class_for(packet)).put({&packet, 1});
    }
    arrival_ = former.arrival_;
    serial_ = former.serial_;
    former.close_bypass();
    shaper_.continue_from(former.shaper_);
}

void Scheduler::take_any(Ticks now, Batch<Packet>& taken) {
    for (ClassQueue& one : queues_) {
        if (!one.empty() && !taken.full()) {
            one.take(now, Shaper::plenty, burst_size - taken.size(), taken);
        }
    }
}

Backlog Scheduler::backlog(TrafficClass traffic_class) const {
    const Backlog own = queue(traffic_class).all();
    const Backlog part = queue(deadline).best_effort_part();
    if (traffic_class == deadline) {
        return {own.packets - part.packets, own.bytes - part.bytes};
    }
    return traffic_class == best_effort && policy_holds_best_effort_ ? part : own;
}

ClassCounts Scheduler::room() const {
    const auto room_in = [&](TrafficClass its_class) {
        const ClassQueue& own = queue(its_class);
        const bool is_plain = !own.evicts() && !own.limits_flows() && !rules_.judge_arrivals();
        return is_plain && !empty() ? static_cast<unsigned>(free_in(own)) : ~0U;
    };
    return {room_in(control), room_in(deadline),
            room_in(policy_holds_best_effort_ ? deadline : best_effort)};
}

void Scheduler::open_bypass() {
    if (!std::exchange(bypass_is_open_, true)) {
        bypass_.open(shaper_.free_at());
    }
}

inline void Scheduler::close_bypass() {
    if (bypass_is_open_) {
        bypass_is_open_ = false;
        shaper_.idle_until(bypass_.close());
    }
}

inline void Scheduler::begin(Ticks now, Outcome& outcome) {
    outcome.sent.clear();
    outcome.dropped.clear();
    outcome.trimmed = 0;
    close_bypass();
    empty() ? shaper_.idle_until(now) : shaper_.resume(now);
}

}  // namespace hoplax::sched
