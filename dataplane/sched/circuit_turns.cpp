// The way out of a tree.

#include "dataplane/sched/circuit_tree.hpp"

namespace hoplax::sched {
namespace {

/// For the packets that were `sent` from `first` on, and have so many `bytes` on a child's wire.
std::uint64_t bytes_on(const Shaper& link, const Shaper& child, std::uint64_t bytes,
                       std::span<Packet* const> sent, std::size_t first) {
    if (link.framing() != child.framing()) [[unlikely]] {
        bytes = 0;
        for (const Packet* packet : sent.subspan(first)) {
            bytes += link.wire_size(packet->length);
        }
    }
    return bytes;
}

}  // namespace

void CircuitTree::dequeue(Ticks now, std::uint64_t most_bytes, Outcome& outcome) {
    if (shares_shaper()) {
        take_shared_turns(most_bytes, seat_->latest(now), outcome);
        return;
    }
    prepare_turns(false, now);
    port_.gate.shaper.resume(now);
    take_turns(most_bytes, false, now, outcome);
}

inline void CircuitTree::prepare_turns(bool has_rivals, Ticks now) {
    if (Shaper& link = port_.gate.shaper;
        port_.gate.is_idle() && link.is_ready(now) && !has_rivals) {
        link.idle_until(std::min(wheel_.next(), now));
    } else {
        wake(now - delay_, now);  // the port may be full, so all that are due must be compared
    }
}

void CircuitTree::take_shared_turns(std::uint64_t most_bytes, Ticks now, Outcome& outcome) {
    using enum LinkSeat::Leave;
    const Contest& contest = *port_.contest;
    Shaper& link = port_.gate.shaper;
    prepare_turns(seat_->has_rivals(), now);
    seat_->follow(link);
    link.resume(now);
    const LinkSeat::Leave leave = seat_->ask(contest.bid(now), link, now);
    if (leave != nothing) {
        seat_->charge(link, take_turns(most_bytes, leave == pressing, now, outcome));
    }
    if (contest.empty()) {
        seat_->withdraw();
    } else {
        const bool is_outbid = leave == nothing || (leave == pressing && !contest.is_pressing(now));
        seat_->go_on_with(contest.bid(now), is_outbid || !link.is_ready(now), link, now);
    }
}

std::uint64_t CircuitTree::take_turns(std::uint64_t most_bytes, bool only_pressing, Ticks now,
                                      Outcome& outcome) {
    const Contest& contest = *port_.contest;
    const std::uint64_t room = port_.gate.shaper.room(now, most_bytes);
    Round round(now, outcome);
    std::uint64_t used = 0;
    // A turn that is cut short would leave its circuit in the contest.
    constexpr std::size_t most_before_a_turn = burst_size * 3 / 4;
    while (used < room && outcome.size() < burst_size) {
        port_.gate.set_idle(false);  // whatever its contest says, or it would lose its credit
        if (only_pressing ? contest.is_pressing(now) : !contest.empty()) {
            used += serve_contest(port_, room - used, round);
        } else if (const CircuitId id = only_pressing || outcome.size() > most_before_a_turn
                                            ? 0
                                            : wheel_.take(now - delay_)) {
            prefetch_upcoming();
            used += serve_due(*circuits_[id], wheel_.due_of(id), room - used, round);
        } else {
            break;
        }
    }
    port_.gate.shaper.charge(used);
    port_.gate.set_idle(contest.empty());
    count_sent(round);
    if (used >= room) {
        wake(now - delay_, now);
    }
    return used;
}

/// For one that comes out of the wheel. While nobody else wants its parents, it needs no contest.
[[gnu::noinline, gnu::flatten]] std::uint64_t CircuitTree::serve_due(Circuit& circuit, Ticks due,
                                                                     std::uint64_t room,
                                                                     Round& round) {
    const Ticks now = round.now;
    circuit.is_throttled = false;
    if (circuit.contest || !parents_are_open(circuit.gate, now)) {
        offer(circuit, due, now);
        return 0;
    }
    for (CircuitId id = circuit.gate.parent(); id != 0; id = gates_[id].parent()) {
        Shaper& above = gates_[id].shaper;
        above.idle_until(due);
        resume(above, now);
        room = above.room(now, room);
    }
    const Batch<Packet*>& sent = round.outcome.sent;
    const std::size_t first = sent.size();
    // With no rival, all that it sends counts towards its `min_rate`.
    const std::uint64_t bytes = serve(circuit, Band::guaranteed, room, round);
    const Shaper& own = circuit.gate.shaper;
    for (CircuitId id = circuit.gate.parent(); id != 0; id = gates_[id].parent()) {
        Shaper& above = gates_[id].shaper;
        above.charge(bytes_on(above, own, bytes, sent, first));
    }
    if (circuit.leaf->empty()) {
        circuit.gate.set_idle(true);
    } else if (!own.is_ready(now)) {
        throttle(circuit, now);
    } else {
        offer(circuit, now, now);
    }
    return bytes_on(port_.gate.shaper, own, bytes, sent, first);
}

[[gnu::noinline, gnu::flatten]] std::uint64_t CircuitTree::serve_contest(Circuit& link,
                                                                         std::uint64_t room,
                                                                         Round& round) {
    const Ticks now = round.now;
    Contest& contest = *link.contest;
    if (contest.is_stale(now)) [[unlikely]] {
        renew_claims(link, now);
    }
    const Contest::Choice chosen = contest.choose(now);
    const std::array next = contest.runners_up(chosen.band);
    Circuit::prefetch_start(next[0]);
    Circuit::prefetch_start(next[1]);
    room = std::min(room, contest.turn_bytes());
    Circuit* const child = chosen.winner.circuit;
    if (child == nullptr) {
        const std::uint64_t bytes = serve_leaf(link, chosen.band, room, round);
        contest.charge(chosen, bytes);
        contest.set(chosen.winner, link.leaf->claim(now), *link.leaf, now);
        return bytes;
    }
    const std::size_t first = round.outcome.sent.size();
    const std::uint64_t bytes = serve(*child, chosen.band, room, round);
    for (const Contender* one : next) {
        if (one->circuit != nullptr) {
            prefetch(&one->circuit->gate);
        }
    }
    contest.charge(chosen, bytes);
    restate(*child, now, now);
    return bytes_on(link.gate.shaper, child->gate.shaper, bytes, round.outcome.sent, first);
}

inline std::uint64_t CircuitTree::serve(Circuit& link, Band band, std::uint64_t room,
                                        Round& round) {
    const Ticks now = round.now;
    link.leaf->prefetch_for_turn();
    Shaper& shaper = link.gate.shaper;
    resume(shaper, now);
    room = shaper.room(now, room);
    const std::uint64_t bytes =
        link.contest ? serve_contest(link, room, round) : serve_leaf(link, band, room, round);
    shaper.charge(bytes);
    if (band != Band::fair) {
        link.charge_guarantee(bytes, now);
    }
    return bytes;
}

inline std::uint64_t CircuitTree::serve_leaf(Circuit& link, Band band, std::uint64_t room,
                                             Round& round) {
    const Leaf::Takes takes = band == Band::urgent    ? Leaf::Takes::of_policy
                              : band == Band::control ? Leaf::Takes::control
                                                      : Leaf::Takes::any;
    Outcome& outcome = round.outcome;
    const std::size_t first = outcome.sent.size();
    const std::size_t runs_before = outcome.dropped.runs().size();
    const std::uint64_t bytes = link.leaf->dequeue(round.now, room, outcome, takes);
    if (const std::size_t count = outcome.sent.size() - first; count != 0) {
        round.sent.push_back({&link, count});
        link.gate.count_sent(count, bytes);
    }
    if (outcome.dropped.runs().size() != runs_before) {
        count_drops(link, outcome, runs_before);
    }
    return bytes;
}

/// After all turns, by when the records have been fetched.
inline void CircuitTree::count_sent(const Round& round) {
    const Ticks now = round.now;
    std::span<Packet* const> packets = round.outcome.sent;
    for (const auto [circuit, count] : round.sent) {
        Ticks waited = 0;
        const bool is_strict = circuit->gate.is_strict();
        for (Packet* packet : packets.first(count)) {
            count_out(*packet);
            waited += std::max<Ticks>(now - packet->arrival, 0);
            if (packet->deadline < now && packet->has_deadline()) [[unlikely]] {
                circuit->counters.late += 1;
            }
            if (packet->actions.has(Action::mark_congestion)) [[unlikely]] {
                circuit->counters.ecn_marked += 1;
            }
            if (is_strict) [[unlikely]] {
                charge_link_delay(*circuit, *packet, now);
            }
        }
        circuit->waited += static_cast<std::uint64_t>(waited) / Circuit::wait_unit;
        packets = packets.subspan(count);
    }
}

}  // namespace hoplax::sched
