// The way into a tree, or through it.

#include <cstring>

#include "dataplane/sched/circuit_tree.hpp"

namespace hoplax::sched {
namespace {

/// Sends the first packets for as long as they are on time, their gates are plainly open, and some
/// of the port's room is `unused`. Returns how many. It calls nothing, so it has all the registers.
[[gnu::noinline]] std::size_t pass_plain(std::span<Packet* const> packets, Gate* gates,
                                         Framing framing, Ticks now, std::int64_t& unused,
                                         Batch<Packet*>& sent) {
    std::int64_t room = unused;
    std::size_t count = 0;
    for (const Packet* packet : packets) {
        Gate& gate = gates[packet->circuit];
        if (!gate.is_plainly_open(now, framing) || packet->deadline < now || room <= 0)
            [[unlikely]] {
            break;
        }
        const std::uint32_t bytes = framing.wire_size(packet->length);
        gate.charge_idle(bytes, now);
        gate.count_sent(1, bytes);
        room -= bytes;
        ++count;
    }
    unused = room;
    std::memcpy(sent.end(), packets.data(), count * sizeof(Packet*));
    sent.resize(sent.size() + count);
    return count;
}

}  // namespace

void CircuitTree::enqueue(std::span<Packet* const> packets, Stamp stamp, std::uint64_t most_bytes,
                          Ticks now, Outcome& outcome) {
    Batch<Packet*> left;
    if (port_.gate.is_idle() && most_bytes != 0 && !(shares_shaper() && seat_->has_rivals())) {
        Shaper& link = port_.gate.shaper;
        if (shares_shaper()) {
            seat_->follow(link);
        }
        link.idle_until(now);
        const std::uint64_t bytes = pass(packets, link.room(now, most_bytes), now, outcome, left);
        link.charge(bytes);
        if (shares_shaper()) {
            seat_->charge(link, bytes);
        }
        packets = left;
    }
    if (!packets.empty()) {
        queue_all(packets, stamp, now, outcome);
    }
}

/// A packet that finds its circuit busy is followed by none of that circuit, since time stands
/// still. One that a rule stops could be, so it ends the passing.
inline std::uint64_t CircuitTree::pass(std::span<Packet* const> packets, std::uint64_t room,
                                       Ticks now, Outcome& outcome, Batch<Packet*>& left) {
    for (const Packet* packet : packets) {
        __builtin_prefetch(&gates_[packet->circuit], 1);
    }
    const Framing framing = port_.gate.shaper.framing();
    auto unused = static_cast<std::int64_t>(room);
    bool is_stopped = false;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        Packet& packet = *packets[i];
        Gate& gate = gates_[packet.circuit];
        if (!gate.is_idle() || unused <= 0 || is_stopped) {
            left.push_back(&packet);
        } else if (gate.is_plainly_open(now, framing) && packet.deadline >= now) {
            i += pass_plain(packets.subspan(i), gates_.data(), framing, now, unused, outcome.sent) -
                 1;
        } else if (may_pass(gate, packet, now, is_stopped)) {
            const std::uint32_t bytes = gate.shaper.wire_size(packet.length);
            gate.charge_idle(bytes, now);
            gate.count_sent(1, bytes);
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
        gates_[id].charge_idle(gates_[id].shaper.wire_size(packet.length), now);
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

void CircuitTree::queue_all(std::span<Packet* const> packets, Stamp stamp, Ticks now,
                            Outcome& outcome) {
    // The port's own come last and together, as they may use up the outcome's room for drops.
    // But each class of a burst would count the same free buffers, so the last go one by one.
    const bool all_fit = packets.size() <= spare();
    Batch<Packet*> of_port;
    for (const std::size_t i : join_quickly(packets, stamp, now)) {
        if (packets[i]->circuit == 0 && all_fit) {
            of_port.push_back(packets[i]);
        } else {
            queue((*this)[packets[i]->circuit], packets.subspan(i, 1),
                  {stamp.arrival, stamp.serial + i}, now, outcome);
        }
    }
    if (!of_port.empty()) {
        queue(port_, of_port, stamp, now, outcome);
    }
}

[[gnu::noinline, gnu::flatten]] PacketSet CircuitTree::join_quickly(
    std::span<Packet* const> packets, Stamp stamp, Ticks now) {
    std::array<Circuit*, burst_size> circuits;
    PacketSet with_deadlines;
    PacketSet of_port;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        Packet& packet = *packets[i];
        stamp.put_on(packet);
        circuits[i] = circuits_[packet.circuit];
        prefetch_lines(&*circuits[i]->leaf, 1);
        with_deadlines.add_if(packet.has_deadline(), i);
        of_port.add_if((packet.circuit == 0) | (packet.traffic_class == TrafficClass::control), i);
    }
    with_deadlines = with_deadlines - of_port;
    for (const std::size_t i : with_deadlines) {
        prefetch(packets[i]->circuit);
    }
    const std::size_t most = spare() - std::min(spare(), packets.size());
    const std::size_t most_others = most - std::min(most, store_.reserve);
    PacketSet left = of_port;
    PacketSet with_flows;
    PacketSet with_claims;
    Backlog others;
    const PacketSet without = PacketSet::below(packets.size()) - with_deadlines - of_port;
    for (const std::size_t i : without) {
        circuits[i]->leaf->prefetch_unsorted();
    }
    for (const std::size_t i : without) {
        Leaf& leaf = *circuits[i]->leaf;
        with_claims.add_if(leaf.waiting(TrafficClass::best_effort).packets == 0, i);
        if (leaf.join_unsorted(*packets[i], most_others)) [[likely]] {
            others = others + Backlog::of(*packets[i]);
        } else {
            leaf.prefetch_fair_queue();
            with_flows.add(i);
        }
    }
    for (const std::size_t i : with_claims) {
        prefetch(packets[i]->circuit);
    }
    for (const std::size_t i : with_flows) {
        left.add_if(!circuits[i]->leaf->prepare_flow(*packets[i]), i);
    }
    for (const std::size_t i : with_flows - left) {
        circuits[i]->leaf->prefetch_flow(*packets[i]);
    }
    for (const std::size_t i : with_flows - left) {
        if (circuits[i]->leaf->join_flow(*packets[i], most_others)) {
            others = others + Backlog::of(*packets[i]);
        } else {
            left.add(i);
        }
    }
    backlogs_[2] += others;
    for (const std::size_t i : with_deadlines) {
        circuits[i]->leaf->prefetch_policy();
    }
    for (const std::size_t i : with_deadlines) {
        if (circuits[i]->leaf->join_policy(*packets[i], most)) {
            backlogs_[1] += Backlog::of(*packets[i]);
        } else {
            left.add(i);
        }
    }
    for (const std::size_t i : (with_claims | with_deadlines) - left) {
        if (!circuits[i]->is_throttled || circuits[i]->contest) {
            offer_leaf(*circuits[i], now, now);
        }
    }
    return left;
}

[[gnu::noinline]] void CircuitTree::queue(Circuit& circuit, std::span<Packet* const> packets,
                                          Stamp stamp, Ticks now, Outcome& outcome) {
    const std::size_t runs_before = outcome.dropped.runs().size();
    circuit.leaf->enqueue(packets, stamp, {now, circuit.gate.shaper, outcome, spare()});
    for (const Packet* packet : packets) {
        count_in(*packet);
    }
    count_drops(circuit, outcome, runs_before);
    if (!circuit.is_throttled || circuit.contest) {
        offer_leaf(circuit, now, now);
    }
}

}  // namespace hoplax::sched
