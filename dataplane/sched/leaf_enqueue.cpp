// The way into a leaf.

#include <algorithm>
#include <utility>

#include "dataplane/sched/leaf.hpp"

namespace hoplax::sched {

using enum TrafficClass;

void Leaf::enqueue(std::span<Packet* const> packets, Stamp stamp, const Arrival& arrival) {
    if (!expects_mixed_ && stamp_alike(packets, stamp)) {
        admit(class_for(packets.front()->traffic_class), packets, arrival);
    } else {
        admit_mixed(packets, stamp, arrival);
    }
}

/// Each packet that joins leaves a buffer less. Only honest deadline packets and control may use up
/// the reserve, but a short queue of any kind gets a part of it.
inline std::size_t Leaf::free_in(const ClassQueue& own, std::size_t spare) const {
    const bool uses_reserve =
        &own == &control_ || (&own == &by_policy_ && class_for(best_effort) == best_effort);
    const std::size_t open =
        uses_reserve ? spare : std::max(spare - std::min(store_.reserve, spare), spare / 8);
    const std::size_t held = in_class_of(own);
    return std::min(limit_ - std::min<std::size_t>(held, limit_),
                    (open + 1 - std::min(held, open + 1)) / 2);
}

/// Returns false, having stamped only some, unless they are all of one class.
inline bool Leaf::stamp_alike(std::span<Packet* const> packets, Stamp stamp) {
    const TrafficClass its_class = packets.front()->traffic_class;
#pragma GCC unroll 4
    for (Packet* packet : packets) {
        if (packet->traffic_class != its_class) {
            return false;
        }
        stamp.put_on(*packet);
    }
    return true;
}

[[gnu::always_inline]] inline void Leaf::admit_mixed(std::span<Packet* const> packets, Stamp stamp,
                                                     const Arrival& arrival) {
    std::array<std::array<Packet*, burst_size>, class_names.size()> parts;
    auto& [of_control, of_deadline, of_best_effort] = parts;
    std::size_t controls = 0;
    std::size_t deadlines = 0;
    std::size_t others = 0;
    for (Packet* packet : packets) {
        stamp.put_on(*packet);
        const auto index = static_cast<std::size_t>(class_for(packet->traffic_class));
        if (index == static_cast<std::size_t>(control)) [[unlikely]] {
            of_control[controls++] = packet;
        }
        // Into both, so that it takes no branch, and no count waits for the last in memory.
        of_deadline[deadlines] = of_best_effort[others] = packet;
        static_assert(static_cast<int>(deadline) == 1 && static_cast<int>(best_effort) == 2);
        deadlines += index % 2;
        others += index / 2;
    }
    const std::array sizes{controls, deadlines, others};
    // The deadline class comes last, as it may use up the outcome's room for drops.
#pragma GCC unroll 3
    for (const TrafficClass its_class : {control, best_effort, deadline}) {
        const auto index = static_cast<std::size_t>(its_class);
        if (const std::span part(parts[index].data(), sizes[index]); !part.empty()) {
            expects_mixed_ = part.size() != packets.size();
            admit(its_class, part, arrival);
        }
    }
}

[[gnu::always_inline]] inline void Leaf::admit(TrafficClass its_class,
                                               std::span<Packet* const> packets,
                                               const Arrival& arrival) {
    ClassQueue& own = queue(its_class);
    if (its_class == best_effort) {
        sort_into_flows();
    } else if (its_class == deadline) {
        // A lone packet is no backlog, however slow the link.
        watch_.note_backlog(own.all().bytes + (packets.size() - 1) * packets[0]->length);
    }
    if (its_class == deadline && watch_.is_on()) [[unlikely]] {
        admit_watched(packets, arrival);
        return;
    }
    key_flows(its_class, packets);
    admit_by_rules(its_class, packets, arrival);
}

void Leaf::sort_into_flows() {
    if (!unsorted_.empty()) [[unlikely]] {
        Batch<Packet*> all;
        take_unsorted(Shaper::plenty, burst_size, all);
        key_flows(best_effort, all);
        best_effort_.put(all);
    }
}

void Leaf::admit_watched(std::span<Packet* const> packets, const Arrival& arrival) {
    store_.key_flows(packets);
    Batch<Packet*> honest;
    for (auto first = packets.begin(), end = first; first != packets.end(); first = end) {
        const Packet& packet = **end++;
        if (floods_.has_host_of(packet)) {
            end = std::find_if(end, packets.end(),
                               [&](const Packet* next) { return next->host() != packet.host(); });
            watch_.is_flood({first, end}, with_deadlines(), arrival.now);
        } else if (!watch_.is_flood({first, end}, with_deadlines(), arrival.now)) {
            honest.push_back(*first);
            continue;
        }
        admit_floods({first, end}, arrival);
    }
    if (!honest.empty()) {
        admit_by_rules(deadline, honest, arrival);
    }
}

inline void Leaf::admit_floods(std::span<Packet* const> packets, const Arrival& arrival) {
    const std::size_t fitting = std::min(packets.size(), free_in(floods_, arrival.spare));
    if (fitting != 0) {
        floods_.put(packets.first(fitting));
    }
    if (packets = packets.subspan(fitting); packets.empty()) {
        return;
    }
    Batch<Packet*> evicted;
    if (!floods_.empty()) {
        floods_.overflow(packets, burst_size, arrival.now, evicted);
        packets = evicted;
    }
    watch_.blame(*packets.back(), arrival.now);
    arrival.outcome.dropped.add(packets, DropReason::over_share);
}

[[gnu::always_inline]] inline void Leaf::admit_by_rules(TrafficClass its_class,
                                                        std::span<Packet* const> packets,
                                                        const Arrival& arrival) {
    ClassQueue& own = queue(its_class);
    if (own.limits_flows() || (its_class == deadline && rules_.judge_arrivals())) [[unlikely]] {
        admit_each(its_class, packets, arrival);
    } else {
        place(own, packets, arrival);
    }
}

void Leaf::admit_each(TrafficClass its_class, std::span<Packet* const> packets,
                      const Arrival& arrival) {
    ClassQueue& own = queue(its_class);
    const bool is_judged = its_class == deadline && rules_.judge_arrivals();
    for (Packet* packet : packets) {
        if (is_judged && !passes_on_arrival(*packet, arrival)) {
            arrival.outcome.dropped.add(packet, DropReason::max_wait);
            if (!own.empty()) {
                watch_.note_discard();
            }
        } else if (own.limits_flows() && !own.admits(*packet, free_in(own, arrival.spare))) {
            arrival.outcome.dropped.add(packet, DropReason::queue_full);
        } else {
            place(own, {&packet, 1}, arrival);
        }
    }
}

[[gnu::always_inline]] inline void Leaf::place(ClassQueue& own, std::span<Packet* const> packets,
                                               const Arrival& arrival) {
    const std::size_t fitting = std::min(packets.size(), free_in(own, arrival.spare));
    if (fitting != 0) {
        own.put(packets.first(fitting));
    }
    if (fitting != packets.size()) {
        overflow(own, packets.subspan(fitting), arrival);
    }
}

inline void Leaf::overflow(ClassQueue& own, std::span<Packet* const> packets,
                           const Arrival& arrival) {
    // Floods make room, one for one, since the outcome may have no place for more drops.
    while (&own == &by_policy_ && !floods_.empty()) {
        arrival.outcome.dropped.add(floods_.evict(), DropReason::over_share);
        own.put(packets.first(1));
        if (packets = packets.subspan(1); packets.empty()) {
            return;
        }
    }
    // A queue that took over more than its limit takes nothing until it is back within it, or
    // each change of settings could add to it.
    Batch<Packet*> evicted;
    if (own.evicts() && own.size() <= limit_ && !own.empty()) {
        own.overflow(packets, burst_size - arrival.outcome.dropped.size(), arrival.now, evicted);
        packets = evicted;
    }
    arrival.outcome.dropped.add(packets, DropReason::queue_full);
    if (&own == &by_policy_ && !own.empty()) {
        watch_.note_overload(arrival.now);
    }
}

bool Leaf::passes_on_arrival(Packet& packet, const Arrival& arrival) const {
    const Ticks backlog = arrival.link.time_to_clear(by_policy_.wire_bytes(), arrival.now);
    if (const int quarters = rules_.quarters_to_cut(packet, backlog);
        quarters != 0 && store_.hooks.trim != nullptr) {
        const std::uint16_t length = store_.hooks.trim(packet, quarters);
        arrival.outcome.trimmed += std::exchange(packet.length, length) != length ? 1 : 0;
    }
    return !rules_.refuses(backlog, arrival.link.time_for(framing_.wire_size(packet.length)));
}

}  // namespace hoplax::sched
