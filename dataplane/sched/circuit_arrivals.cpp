// The way into a tree, or through it.

#include "dataplane/packet_set.hpp"
#include "dataplane/sched/circuit_tree.hpp"

namespace hoplax::sched {

void CircuitTree::enqueue(std::span<Packet* const> packets, Stamp stamp, std::uint64_t most_bytes,
                          Ticks now, Outcome& outcome) {
    Batch<Packet*> left;
    if (port_.gate.is_idle && most_bytes != 0 && !(shares_shaper() && seat_->has_rivals())) {
        Shaper& link = port_.gate.shaper;
        if (shares_shaper()) {
            seat_->follow(link);
        }
        link.idle_until(now);
        const std::uint64_t bytes =
            pass(packets, std::min(link.room(now), most_bytes), now, outcome, left);
        link.charge(bytes);
        if (shares_shaper()) {
            seat_->charge(link, bytes);
        }
        packets = left;
    } else {
        for (const Packet* packet : packets) {
            circuits_[packet->circuit]->prefetch();
        }
    }
    PacketSet with_flows;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        Packet& packet = *packets[i];
        with_flows.add_if(packet.circuit != 0 && circuits_[packet.circuit]->leaf->prepare(packet),
                          i);
    }
    for (const std::size_t i : with_flows) {
        circuits_[packets[i]->circuit]->leaf->prefetch_flow(*packets[i]);
    }
    // The port's own come last and together, as they may use up the outcome's room for drops.
    // But each class of a burst would count the same free buffers, so the last go one by one.
    const bool all_fit = waiting_ + packets.size() <= buffers_;
    Batch<Packet*> of_port;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        if (Packet* packet = packets[i]; packet->circuit == 0 && all_fit) {
            of_port.push_back(packet);
        } else {
            queue_one(*circuits_[packet->circuit], *packet, with_flows.has(i), stamp, now, outcome);
            ++stamp.serial;
        }
    }
    if (!of_port.empty()) {
        queue(port_, of_port, stamp, now, outcome);
    }
}

/// A packet that finds its circuit busy is followed by none of that circuit, since time stands
/// still. One that a rule stops could be, so it ends the passing.
inline std::uint64_t CircuitTree::pass(std::span<Packet* const> packets, std::uint64_t room,
                                       Ticks now, Outcome& outcome, Batch<Packet*>& left) {
    Gate* const gates = gates_.data();
    for (const Packet* packet : packets) {
        __builtin_prefetch(&gates[packet->circuit], 1);
    }
    const Framing framing = port_.gate.shaper.framing();
    Packet** sent = outcome.sent.end();
    Packet** stopped = left.end();
    std::uint64_t used = 0;
    for (Packet* packet : packets) {
        Gate& gate = gates[packet->circuit];
        bool passes = gate.is_open(now) && used < room;
        if (passes && (!gate.is_plain() || packet->deadline < now)) [[unlikely]] {
            passes = parents_are_open(gate, now);
            if (passes && !(passes = passes_rules_and_parents(gate, *packet, now))) {
                room = 0;
            }
        }
        if (!passes) {
            circuits_[packet->circuit]->prefetch();
            *stopped++ = packet;
            continue;
        }
        const std::uint32_t length = packet->length;
        used += framing.wire_size(length);
        const std::uint32_t bytes = gate.charge_idle(length, now);
        gate.tx_packets += 1;
        gate.tx_bytes += bytes;
        *sent++ = packet;
    }
    outcome.sent.resize(static_cast<std::size_t>(sent - outcome.sent.begin()));
    left.resize(static_cast<std::size_t>(stopped - left.begin()));
    return used;
}

bool CircuitTree::parents_are_open(const Gate& gate, Ticks now) const {
    CircuitId above = gate.parent;
    while (above != 0 && gates_[above].is_open(now)) {
        above = gates_[above].parent;
    }
    return above == 0;
}

/// If it does, all but its own gate and the port have counted it as sent.
inline bool CircuitTree::passes_rules_and_parents(const Gate& gate, Packet& packet, Ticks now) {
    if ((gate.is_strict || packet.deadline < now) && !passes_rules(packet, now)) {
        return false;
    }
    for (CircuitId above = gate.parent; above != 0; above = gates_[above].parent) {
        gates_[above].charge_idle(packet.length, now);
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

[[gnu::always_inline]] inline void CircuitTree::queue_one(Circuit& circuit, Packet& packet,
                                                          bool has_flow, Stamp stamp, Ticks now,
                                                          Outcome& outcome) {
    Stamp(stamp).put_on(packet);
    const Leaf::Joined joined = circuit.leaf->try_to_join(packet, has_flow, spare());
    if (joined == Leaf::Joined::not_yet) [[unlikely]] {
        Packet* const only = &packet;
        queue(circuit, {&only, 1}, stamp, now, outcome);
        return;
    }
    ++waiting_;
    count_in(packet);
    circuit.waiting += 1;
    if (joined == Leaf::Joined::with_new_claim && (!circuit.is_throttled || circuit.contest)) {
        offer_leaf(circuit, now, now);
    }
}

[[gnu::noinline]] void CircuitTree::queue(Circuit& circuit, std::span<Packet* const> packets,
                                          Stamp stamp, Ticks now, Outcome& outcome) {
    const std::size_t runs_before = outcome.dropped.runs().size();
    circuit.leaf->enqueue(packets, stamp, {now, circuit.gate.shaper, outcome, spare()});
    waiting_ += packets.size();
    for (const Packet* packet : packets) {
        count_in(*packet);
    }
    count_drops(circuit, outcome, runs_before);
    if (!circuit.is_throttled || circuit.contest) {
        offer_leaf(circuit, now, now);
    }
}

}  // namespace hoplax::sched
