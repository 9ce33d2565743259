// The way out of a tree.

#include <utility>

#include "dataplane/sched/circuit_tree.hpp"

namespace hoplax::sched {
namespace {

/// Notes whether it has work, which it has had since `since` if it was idle before.
bool note_work(Circuit& circuit, Ticks since) {
    const bool has_work = circuit.has_work();
    if (has_work && circuit.gate.is_idle) {
        circuit.gate.shaper.idle_until(since);
        if (circuit.guarantee) {
            circuit.guarantee->idle_until(since);
        }
    }
    circuit.gate.is_idle = !has_work;
    return has_work;
}

std::uint64_t wire_bytes_of(std::span<Packet* const> packets, Framing framing) {
    std::uint64_t bytes = 0;
    for (const Packet* packet : packets) {
        bytes += framing.wire_size(packet->length);
    }
    return bytes;
}

}  // namespace

void CircuitTree::offer_leaf(Circuit& circuit, Ticks since, Ticks now) {
    if (circuit.contest) {
        circuit.contest->set(circuit.contest->of_own_leaf(), circuit.leaf->claim(now),
                             *circuit.leaf, now);
    }
    offer(circuit, since, now);
}

void CircuitTree::offer(Circuit& circuit, Ticks since, Ticks now) {
    for (Circuit* link = &circuit; link != &port_; link = link->parent) {
        if (link->is_throttled) {
            return;
        }
        restate(*link, since, now);
    }
    note_work(port_, since);
}

/// Puts it where it now belongs: into the wheel, into its parent's contest, or nowhere.
inline void CircuitTree::restate(Circuit& circuit, Ticks since, Ticks now) {
    Claim claim;
    if (note_work(circuit, since)) {
        if (const Shaper& shaper = circuit.gate.shaper; shaper.is_ready(now)) {
            claim = circuit.claim(now);
        } else {
            wheel_.add(circuit.id, shaper.next_release(), now);
            circuit.is_throttled = true;
        }
    }
    circuit.parent->contest->set(circuit.contender, claim, *circuit.parent->leaf, now);
}

void CircuitTree::wake(Ticks until, Ticks now) {
    wheel_.take_due(until, [&](CircuitId id, Ticks due) {
        Circuit& circuit = *circuits_[id];
        circuit.is_throttled = false;
        circuit.gate.shaper.resume(now);
        offer(circuit, due, now);
    });
}

void CircuitTree::dequeue(Ticks now, std::uint64_t most_bytes, Outcome& outcome) {
    wake(now, now);
    port_.gate.shaper.resume(now);
    if (shares_shaper()) {
        take_shared_turns(most_bytes, now, outcome);
    } else {
        take_turns(most_bytes, false, now, outcome);
    }
}

void CircuitTree::take_shared_turns(std::uint64_t most_bytes, Ticks now, Outcome& outcome) {
    using enum LinkSeat::Leave;
    const Contest& contest = *port_.contest;
    Shaper& link = port_.gate.shaper;
    seat_->follow(link);
    const LinkSeat::Leave leave =
        contest.empty() ? nothing : seat_->ask(contest.bid(now), link, now);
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
    const std::uint64_t room = std::min(port_.gate.shaper.room(now), most_bytes);
    Batch<Sent> sent;
    std::uint64_t used = 0;
    while (used < room && outcome.size() < burst_size &&
           (only_pressing ? contest.is_pressing(now) : !contest.empty())) {
        used += serve_contest(port_, {now, outcome, sent, room - used, Leaf::Takes::any});
    }
    port_.gate.shaper.charge(used);
    port_.gate.is_idle = contest.empty();
    count_sent(sent, now, outcome);
    return used;
}

std::uint64_t CircuitTree::serve_contest(Circuit& link, Turn turn) {
    Contest& contest = *link.contest;
    const Contest::Turn chosen = contest.choose(turn.now);
    turn.room = std::min(turn.room, contest.turn_bytes());
    turn.takes = chosen.band == Contest::Band::urgent    ? Leaf::Takes::of_policy
                 : chosen.band == Contest::Band::control ? Leaf::Takes::control
                                                         : Leaf::Takes::any;
    turn.is_ahead = chosen.band != Contest::Band::fair;
    Circuit* const child = chosen.winner.circuit;
    if (child == nullptr) {
        const std::uint64_t bytes = serve_leaf(link, turn);
        contest.charge(chosen, bytes);
        contest.set(chosen.winner, link.leaf->claim(turn.now), *link.leaf, turn.now);
        return bytes;
    }
    const std::size_t first = turn.outcome.sent.size();
    const std::uint64_t bytes = serve(*child, turn);
    contest.charge(chosen, bytes);
    restate(*child, turn.now, turn.now);
    const Framing framing = link.gate.shaper.framing();
    return framing == child->gate.shaper.framing()
               ? bytes
               : wire_bytes_of(std::span(turn.outcome.sent).subspan(first), framing);
}

inline std::uint64_t CircuitTree::serve(Circuit& link, Turn turn) {
    Shaper& shaper = link.gate.shaper;
    shaper.resume_after_parent(turn.now);
    turn.room = std::min(turn.room, shaper.room(turn.now));
    const std::uint64_t bytes = link.contest ? serve_contest(link, turn) : serve_leaf(link, turn);
    shaper.charge(bytes);
    // Its debt is small, so that what it sends beyond its guarantee cannot put that off for long.
    if (link.guarantee && turn.is_ahead &&
        link.guarantee->is_ready(turn.now + link.guarantee->time_for(4 * full_frame))) {
        link.guarantee->resume(turn.now);
        link.guarantee->charge(bytes);
    }
    return bytes;
}

inline std::uint64_t CircuitTree::serve_leaf(Circuit& link, const Turn& turn) {
    Outcome& outcome = turn.outcome;
    const std::size_t first = outcome.sent.size();
    const std::size_t runs_before = outcome.dropped.runs().size();
    const std::uint64_t bytes = link.leaf->dequeue(turn.now, turn.room, outcome, turn.takes);
    if (const std::size_t count = outcome.sent.size() - first; count != 0) {
        turn.sent.push_back({&link, count});
        link.gate.tx_packets += count;
        link.gate.tx_bytes += bytes;
        waiting_ -= count;
    }
    count_drops(link, outcome, runs_before);
    return bytes;
}

/// After all turns, by when the records have been fetched.
inline void CircuitTree::count_sent(std::span<const Sent> sent, Ticks now, const Outcome& outcome) {
    std::span<Packet* const> packets = outcome.sent;
    for (const auto [circuit, count] : sent) {
        Ticks waited = 0;
        for (Packet* packet : packets.first(count)) {
            count_out(*packet);
            waited += std::max<Ticks>(now - packet->arrival, 0);
            if (packet->deadline < now && packet->has_deadline()) [[unlikely]] {
                circuit->counters.late += 1;
            }
            if (packet->actions.has(Action::mark_congestion)) [[unlikely]] {
                circuit->counters.ecn_marked += 1;
            }
            charge_link_delay(*circuit, *packet, now);
        }
        circuit->counters.waited += static_cast<std::uint64_t>(waited) / CircuitCounters::wait_unit;
        packets = packets.subspan(count);
    }
}

}  // namespace hoplax::sched
