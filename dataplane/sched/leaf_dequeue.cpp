// The way out of a leaf.

#include <algorithm>

#include "dataplane/sched/leaf.hpp"
#include "dataplane/sched/turn.hpp"

namespace hoplax::sched {

using enum TrafficClass;

std::uint64_t Leaf::dequeue(Ticks now, std::uint64_t room, Outcome& outcome, Takes takes) {
    std::uint64_t used = 0;
    while (used < room && !empty() && outcome.size() < burst_size) {
        const ClassArbiter::Waiting classes = waiting_classes(now);
        const auto [its_class, share] = arbiter_.choose(classes);
        const std::uint64_t its_room = std::min(static_cast<std::uint64_t>(share), room - used);
        const std::uint64_t bytes =
            its_class == deadline ? take_deadlines(its_room, now, outcome)
            : its_class == best_effort
                ? take_best_effort(its_room, now, outcome)
                : control_.take(now, its_room, burst_size - outcome.size(), outcome.sent);
        used += bytes;
        arbiter_.sent(its_class, static_cast<std::int64_t>(bytes), classes);
        if (takes != Takes::any &&
            waiting(takes == Takes::control ? control : deadline).packets == 0) {
            break;
        }
    }
    return used;
}

inline ClassArbiter::Waiting Leaf::waiting_classes(Ticks now) {
    return {.control = has_control(),
            .deadline = with_deadlines() != 0,
            .best_effort_bytes = next_best_effort_bytes(now)};
}

inline std::uint64_t Leaf::take_deadlines(std::uint64_t room, Ticks now, Outcome& outcome) {
    const bool is_flood = waiting(deadline).packets == 0;
    ClassQueue& from = is_flood ? floods_ : by_policy_;
    std::size_t first = outcome.sent.size();
    std::uint64_t bytes = from.take(now, room, burst_size - outcome.size(), outcome.sent);
    if (watch_.is_wanted() && !is_flood) {
        watch_.note_turn(*outcome.sent[first], now);
    }
    if (!store_.condemned.empty() || judges_turns_ ||
        (from.flags() != 0 && !rules_.spare_all_at_turn(from.flags()))) {
        first +=
            is_flood ? 0 : rules_.count_spared_at_turn(std::span(outcome.sent).subspan(first), now);
        bytes -= discard(from, first, outcome, [&](const Packet& packet, Backlog behind) {
            if (is_condemned(packet)) {
                watch_.blame(packet, now);
                return std::optional(DropReason::over_share);
            }
            const auto verdict =
                rules_.at_turn(packet, now - packet.arrival, behind.packets + 1, now);
            if (verdict) {
                watch_.note_discard();
            }
            return verdict;
        });
    }
    if (watch_.is_on()) {
        watch_.note_sent(bytes, with_deadlines());
    }
    return bytes;
}

inline std::uint64_t Leaf::take_best_effort(std::uint64_t room, Ticks now, Outcome& outcome) {
    if (!unsorted_.empty()) {
        return take_unsorted(room, burst_size - outcome.size(), outcome.sent);
    }
    ClassQueue& from = best_effort_;
    const std::size_t first = outcome.sent.size();
    const std::uint64_t bytes = from.take(now, room, burst_size - outcome.size(), outcome.sent);
    if (aqm_ != Aqm::codel && store_.condemned.empty()) {
        return bytes;
    }
    return bytes - discard(from, first, outcome, [&](Packet& packet, Backlog behind) {
               const bool is_dropped =
                   aqm_ == Aqm::fq_codel
                       ? is_condemned(packet)
                       : codel_.signals(codel_state_, now - packet.arrival, behind.bytes, now) &&
                             !codel_.mark(packet);
               return is_dropped ? std::optional(DropReason::codel) : std::nullopt;
           });
}

std::uint64_t Leaf::take_unsorted(std::uint64_t room, std::size_t most, Batch<Packet*>& taken) {
    Turn turn(taken, std::min(most, unsorted_.size()), framing_, room);
    unsorted_.pop_while(turn, store_);
    of_best_effort() -= turn.all();
    return turn.end(taken, room);
}

inline bool Leaf::is_condemned(const Packet& packet) const {
    return std::ranges::find(store_.condemned, &packet) != store_.condemned.end();
}

/// Of the packets that a queue has just given, from `first` on, drops those that have a
/// `verdict(packet, what stood behind it)`. Returns their bytes on the wire.
template <class Verdict>
std::uint64_t Leaf::discard(const ClassQueue& from, std::size_t first, Outcome& outcome,
                            Verdict verdict) {
    const std::span<Packet*> suspects = std::span(outcome.sent).subspan(first);
    Backlog behind = from.all();
    for (const Packet* packet : suspects) {
        behind = behind + Backlog::of(*packet);
    }
    std::uint64_t bytes = 0;
    std::size_t kept = first;
    for (Packet* packet : suspects) {
        behind = behind - Backlog::of(*packet);
        if (const std::optional<DropReason> reason = verdict(*packet, behind)) {
            outcome.dropped.add(packet, *reason);
            bytes += framing_.wire_size(packet->length);
        } else {
            outcome.sent[kept++] = packet;
        }
    }
    outcome.sent.resize(kept);
    store_.condemned.clear();
    return bytes;
}

}  // namespace hoplax::sched
