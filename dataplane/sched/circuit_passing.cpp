// The ways through a tree, for packets that need not wait.

#include "dataplane/sched/circuit_tree.hpp"
#include "os/prefetch.hpp"

namespace hoplax::sched {
namespace {

/// A gate is asked for so many packets ahead. A core cannot wait for many more lines at once.
constexpr std::size_t look_ahead = 16;

void prefetch_gate(const Gate* gates, std::span<Packet* const> packets, std::size_t i) {
    if (i < packets.size()) {
        prefetch(&gates[packets[i]->circuit]);
    }
}

/// Passes the first packets for as long as they are on time, their gates are plainly open, and some
/// of the port's room is `unused`. Returns how many. It calls nothing, so it has all the registers.
[[gnu::noinline]] std::size_t pass_plain(std::span<Packet* const> packets, Gate* gates,
                                         Framing of_port, Ticks now, std::int64_t& unused) {
    std::int64_t room = unused;
    std::size_t i = 0;
    for (; i < packets.size(); ++i) {
        prefetch_gate(gates, packets, i + look_ahead);
        const Packet& packet = *packets[i];
        Gate& gate = gates[packet.circuit];
        if (!gate.is_plainly_open(now) || packet.deadline < now || room <= 0) [[unlikely]] {
            break;
        }
        room -= of_port.wire_size(packet.length);
        gate.pass(packet.length, now);
    }
    unused = room;
    return i;
}

}  // namespace

/// A packet that finds its circuit busy is followed by none of that circuit, since time stands
/// still. One that a rule stops could be, so it ends the passing.
std::uint64_t CircuitTree::pass(std::span<Packet* const> packets, std::uint64_t room, Ticks now,
                                Outcome& outcome, Batch<Packet*>& left) {
    Gate* const gates = gates_.data();
    for (std::size_t i = 0; i < look_ahead; ++i) {
        prefetch_gate(gates, packets, i);
    }
    const Framing framing = port_.gate.shaper.framing();
    auto unused = static_cast<std::int64_t>(room);
    bool is_stopped = false;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        prefetch_gate(gates, packets, i + look_ahead);
        Packet& packet = *packets[i];
        Gate& gate = gates[packet.circuit];
        const bool may_be_open = gate.is_idle() && unused > 0 && !is_stopped;
        if (may_be_open && gate.is_plainly_open(now) && packet.deadline >= now) {
            const std::size_t count = pass_plain(packets.subspan(i), gates, framing, now, unused);
            outcome.sent.append(packets.subspan(i, count));
            i += count - 1;
        } else if (may_be_open && may_pass(gate, packet, now, is_stopped)) {
            gate.pass(packet.length, now);
            unused -= framing.wire_size(packet.length);
            outcome.sent.push_back(&packet);
        } else {
            left.push_back(&packet);
        }
    }
    return room - static_cast<std::uint64_t>(unused);
}

bool CircuitTree::parents_are_open(const Gate& gate, Ticks now) const {
    CircuitId above = gate.parent();
    while (above != 0 && gates_[above].is_open(now)) {
        above = gates_[above].parent();
    }
    return above == 0;
}

/// For a packet of an idle circuit. If it may, all but its own gate and the port have counted it as
/// sent. If a rule stops it, the passing `is_stopped`.
inline bool CircuitTree::may_pass(const Gate& gate, Packet& packet, Ticks now, bool& is_stopped) {
    if (!gate.shaper.is_ready(now) || !parents_are_open(gate, now)) {
        return false;
    }
    if ((gate.is_strict() || packet.deadline < now) && !passes_rules(packet, now)) {
        is_stopped = true;
        return false;
    }
    for (CircuitId id = gate.parent(); id != 0; id = gates_[id].parent()) {
        gates_[id].charge_idle(packet.length, now);
    }
    return true;
}

[[gnu::noinline]] bool CircuitTree::passes_rules(Packet& packet, Ticks now) const {
    Circuit& circuit = (*this)[packet.circuit];
    const Shaper& link = circuit.gate.shaper;
    if (!circuit.leaf->rules().spare(packet, link.time_to_clear(0, now),
                                     link.time_for(link.wire_size(packet.length)), now)) {
        return false;
    }
    circuit.counters.late += packet.deadline < now && packet.has_deadline() ? 1 : 0;
    charge_link_delay(circuit, packet, now);
    return true;
}

[[gnu::noinline, gnu::flatten]] std::uint64_t CircuitTree::overtake(Arrivals& arrivals,
                                                                    std::uint64_t most_bytes,
                                                                    Ticks now, Outcome& outcome) {
    const Framing framing = port_.gate.shaper.framing();
    std::uint64_t used = 0;
    for (const std::size_t i : arrivals.with_deadlines) {
        Packet& packet = arrivals.packet(i);
        // One that is late must be shown to the rules, and none of its circuit may go before it.
        if (used >= most_bytes || packet.deadline < now || !port_.lets_overtake(now)) {
            break;
        }
        if (Circuit& own = arrivals.circuit(i); may_overtake(own, now)) {
            charge_overtaking(own, packet, now);
            used += framing.wire_size(packet.length);
            outcome.sent.push_back(&packet);
            arrivals.with_deadlines.remove(i);
        }
    }
    return used;
}

/// As far as all but the port are concerned.
inline bool CircuitTree::may_overtake(Circuit& own, Ticks now) const {
    if (own.gate.is_strict() || !own.leaf->lets_overtake(now)) {
        return false;
    }
    const Circuit* link = &own;
    while (link != &port_ && link->lets_overtake(now)) {
        link = link->parent;
    }
    return link == &port_;
}

/// As if it had waited, and had its turn.
inline void CircuitTree::charge_overtaking(Circuit& own, const Packet& packet, Ticks now) {
    const std::uint32_t own_bytes = own.gate.shaper.wire_size(packet.length);
    own.gate.count_sent(1, own_bytes);
    own.leaf->note_overtaking(own_bytes);
    bool has_guarantee = false;
    for (Circuit* link = &own; link != nullptr; link = link->parent) {
        Shaper& shaper = link->gate.shaper;
        const std::uint32_t bytes = shaper.wire_size(packet.length);
        link->gate.is_idle() ? link->idle_until(now) : resume(shaper, now);
        shaper.charge(bytes);
        link->charge_guarantee(bytes, now);
        if (link->contest) {
            link->contest->note_overtaking(bytes);
        }
        // A `min_rate` is owed later now. Nobody leaves a contest, even if it has no more room.
        has_guarantee |= link->guarantee != nullptr;
        if (has_guarantee && link != &port_ && !link->gate.is_idle() && !link->is_throttled) {
            link->parent->contest->set(link->contender, link->claim(now), *link->parent->leaf, now);
        }
    }
}

}  // namespace hoplax::sched
