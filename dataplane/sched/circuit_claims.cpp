// How a circuit with packets comes to be in the wheel, or in its parent's contest.

#include "dataplane/sched/circuit_tree.hpp"

namespace hoplax::sched {
namespace {

/// Notes whether it has work, which it has had since `since` if it was idle before.
[[gnu::always_inline]] inline bool note_work(Circuit& circuit, Ticks since) {
    const bool has_work = circuit.has_work();
    if (has_work && circuit.gate.is_idle()) {
        circuit.idle_until(since);
    }
    circuit.gate.set_idle(!has_work);
    return has_work;
}

}  // namespace

void CircuitTree::offer_leaf(Circuit& circuit, Ticks since, Ticks now) {
    if (circuit.contest) {
        circuit.contest->set(circuit.contest->of_own_leaf(), circuit.leaf->claim(now),
                             *circuit.leaf, now);
    }
    offer(circuit, since, now);
}

/// In a hurry, best effort gathers in the wheel even if its circuit has room. Behind a parent that
/// is about full, each packet would otherwise take a turn of its own.
void CircuitTree::offer_arrivals(Circuit& circuit, Ticks now) {
    const bool may_gather = delay_ != 0 && circuit.gate.is_idle() && !circuit.contest;
    if (may_gather && circuit.leaf->has_only_best_effort()) {
        note_work(circuit, now);
        throttle(circuit, now);
    } else if (!circuit.is_throttled || circuit.contest) {
        offer_leaf(circuit, now, now);
    }
}

[[gnu::noinline, gnu::flatten]] void CircuitTree::offer(Circuit& circuit, Ticks since, Ticks now) {
    for (Circuit* link = &circuit; link != &port_; link = link->parent) {
        if (link->is_throttled) {
            return;
        }
        restate(*link, since, now);
    }
    note_work(port_, since);
}

/// Puts it where it now belongs: into the wheel, into its parent's contest, or nowhere.
void CircuitTree::restate(Circuit& circuit, Ticks since, Ticks now) {
    Claim claim;
    if (note_work(circuit, since)) {
        if (circuit.gate.shaper.is_ready(now)) {
            claim = circuit.claim(now);
        } else {
            throttle(circuit, now);
        }
    }
    circuit.parent->contest->set(circuit.contender, claim, *circuit.parent->leaf, now);
}

void CircuitTree::wake(Ticks until, Ticks now) {
    while (const CircuitId id = wheel_.take(until)) {
        prefetch_upcoming();
        circuits_[id]->is_throttled = false;
        offer(*circuits_[id], std::min(wheel_.due_of(id), now), now);
    }
}

/// Under `hl` the order changes as time passes, within a leaf and among the claims.
[[gnu::noinline]] void CircuitTree::renew_claims(Circuit& link, Ticks now) {
    link.contest->renew(*link.leaf, now, [&](Circuit* child) {
        if (child != nullptr && child->contest && child->contest->may_be_renewed(now)) {
            renew_claims(*child, now);
        }
        return (child != nullptr ? child->claim(now) : link.leaf->claim(now)).first;
    });
}

}  // namespace hoplax::sched
