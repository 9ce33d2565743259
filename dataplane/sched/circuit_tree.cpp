// A tree's shape and its accounts.

#include "dataplane/sched/circuit_tree.hpp"

#include <algorithm>

namespace hoplax::sched {

CircuitTree::CircuitTree(Circuit& port, TickRate clock, Store& store, Ticks now)
    : port_(port), clock_(clock), budget_scale_(clock), store_(store), circuits_{&port}, owned_(1) {
    for (std::size_t i = 0; i < backlogs_.size(); ++i) {
        backlogs_[i] += port.leaf->backlog(static_cast<TrafficClass>(i));
    }
    follow_port();
    share(nullptr, 0, store.capacity);
    port.gate.set_idle(port.leaf->empty());
    open_contest(port, now);
}

void CircuitTree::follow_port() {
    const Settings unlimited{.overhead = port_.settings.overhead,
                             .min_frame = port_.settings.min_frame,
                             .lead = port_.settings.lead};
    std::construct_at(&gates_[0], unlimited, clock_)->set_strict(port_.gate.is_strict());
}

void CircuitTree::share(SharedLink* link, std::size_t seat, std::size_t buffers) {
    buffers_ = std::min(buffers, store_.capacity);
    store_.reserve = buffers_ / 8;
    seat_.reset();
    if (link != nullptr) {
        seat_.emplace(*link, seat, port_.settings, clock_);
    }
}

void CircuitTree::open_contest(Circuit& circuit, Ticks now) {
    circuit.contest = std::make_unique<Contest>(circuit.settings, clock_);
    offer_leaf(circuit, now, now);
}

void CircuitTree::set(CircuitId id, CircuitId parent, const Settings& settings, Ticks now) {
    if (id < circuits_.size() && circuits_[id] != nullptr) {
        Circuit& circuit = (*this)[id];
        circuit.configure(settings, clock_, store_, now);
        follow_port();
        if (id == 0 && seat_) {
            seat_->withdraw();
            seat_->configure(settings, clock_);
        }
        if (circuit.contest) {
            for (const Contender* contender : circuit.contest->forget_urgent()) {
                if (contender->circuit != nullptr) {
                    offer(*contender->circuit, now, now);
                }
            }
        }
        offer_leaf(circuit, now, now);
        return;
    }
    store_.reserve_leaves(++count_ + 1);
    circuits_.resize(std::max<std::size_t>(circuits_.size(), id + 1));
    owned_.resize(circuits_.size());
    Gate& gate = *std::construct_at(&gates_[id], settings, clock_, parent);
    owned_[id] = std::make_unique<Circuit>(settings, clock_, store_, gate);
    Circuit& made = *(circuits_[id] = owned_[id].get());
    Circuit& above = (*this)[parent];
    made.id = id;
    made.parent = &above;
    if (!above.contest) {
        open_contest(above, now);
    }
    above.contest->enter(made.contender);
}

bool CircuitTree::remove(CircuitId id, Ticks now) {
    Circuit& circuit = (*this)[id];
    if (!circuit.gate.is_idle() || circuit.contest) {
        return false;
    }
    Circuit& above = *circuit.parent;
    above.contest->leave(circuit.contender);
    circuit.leaf->close(now);
    circuits_[id] = nullptr;
    owned_[id].reset();
    --count_;
    if (!above.contest->has_circuits() && &above != &port_) {
        above.contest.reset();
    }
    return true;
}

CircuitStatus CircuitTree::status(CircuitId id) const {
    const Circuit& circuit = (*this)[id];
    const CircuitCounters& counters = circuit.counters;
    CircuitStatus status{
        .tx_packets = circuit.gate.tx_packets(),
        .tx_bytes = circuit.gate.tx_bytes(),
        .late = counters.late.get(),
        .ecn_marked = counters.ecn_marked.get(),
        .waiting = circuit.leaf->size(),
        .waited = std::chrono::microseconds(static_cast<std::int64_t>(
            Wide{circuit.waited.get()} * Circuit::wait_unit * 1'000'000 / clock_.per_second))};
    std::ranges::transform(counters.drops, status.drops.begin(), &Counter::get);
    return status;
}

void CircuitTree::flush(DropReason reason, Ticks now, Outcome& outcome) {
    for (; waiting() != 0; flushed_ = (flushed_ + 1) % circuits_.size()) {
        Circuit* circuit = circuits_[flushed_];
        if (circuit != nullptr && !circuit->leaf->empty()) {
            circuit->leaf->flush(reason, now, outcome);
            count_drops(*circuit, outcome, 0);
            offer_leaf(*circuit, now, now);
            break;
        }
    }
    if (waiting() == 0) {
        wake(never - 1, now);  // which leaves all of them idle
        if (seat_) {
            seat_->withdraw();
        }
    }
}

[[gnu::noinline]] void CircuitTree::count_drops(Circuit& circuit, const Outcome& outcome,
                                                std::size_t first) {
    for (const auto& [packets, reason] : outcome.dropped.runs().subspan(first)) {
        const auto place =
            std::ranges::find(queue_drop_reasons, reason) - queue_drop_reasons.begin();
        circuit.counters.drops[place] += packets.size();
        for (const Packet* packet : packets) {
            count_out(*packet);
        }
    }
}

/// The port's own is left to `depart`, which takes the lesser of the two budgets.
void CircuitTree::charge_link_delay(const Circuit& circuit, Packet& packet, Ticks now) const {
    if (!circuit.link_delay.is_free() && &circuit != &port_ &&
        packet.actions.has(Action::spend_budget)) {
        const Budget left =
            budget_scale_.left_until(packet.deadline - circuit.link_delay.of(packet), now,
                                     Budget(static_cast<std::int32_t>(packet.time)));
        packet.time = static_cast<std::uint32_t>(left.count());
        packet.actions |= Action::write_option;
    }
}

}  // namespace hoplax::sched
