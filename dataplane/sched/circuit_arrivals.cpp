// The way into a tree.

#include "dataplane/sched/circuit_tree.hpp"

namespace hoplax::sched {

void CircuitTree::enqueue(std::span<Packet* const> packets, Stamp stamp, std::uint64_t most_bytes,
                          Ticks now, Outcome& outcome) {
    LinkSeat* const seat = shares_shaper() ? &*seat_ : nullptr;
    if (most_bytes == 0 || (seat != nullptr && seat->has_rivals())) {
        Arrivals all(packets, stamp, circuits_.data(), gates_.data());
        admit(all, now, outcome);
        return;
    }
    Shaper& link = port_.gate.shaper;
    if (seat != nullptr) {
        seat->follow(link);
    }
    link.resume(now);
    Batch<Packet*> left;
    std::uint64_t bytes = 0;
    if (port_.gate.is_idle()) {
        link.idle_until(now);
        bytes = pass(packets, link.room(now, most_bytes), now, outcome, left);
        link.charge(bytes);
        packets = left;
    }
    Arrivals rest(packets, stamp, circuits_.data(), gates_.data());
    bytes += overtake(rest, most_bytes - std::min(bytes, most_bytes), now, outcome);
    if (seat != nullptr) {
        seat->charge(link, bytes);
    }
    if (!packets.empty()) {
        admit(rest, now, outcome);
    }
}

void CircuitTree::admit(Arrivals& arrivals, Ticks now, Outcome& outcome) {
    // So that the quick ways need not count the buffers that each packet takes.
    const std::size_t most = spare() - std::min(spare(), burst_size);
    backlog_of(TrafficClass::best_effort) +=
        arrivals.join_best_effort(most - std::min(most, store_.reserve));
    backlog_of(TrafficClass::deadline) += arrivals.join_deadlines(most);
    for (const std::size_t i : arrivals.with_claims) {
        offer_arrivals(arrivals.circuit(i), now);
    }
    queue_others(arrivals, now, outcome);
}

inline void CircuitTree::queue_others(const Arrivals& arrivals, Ticks now, Outcome& outcome) {
    // The port's own come last and together, as they may use up the outcome's room for drops.
    // But each class of a burst would count the same free buffers, so the last go one by one.
    const bool all_fit = arrivals.others.size() <= spare();
    Batch<Packet*> of_port;
    for (const std::size_t i : arrivals.others) {
        if (Packet* const packet = &arrivals.packet(i); packet->circuit == 0 && all_fit) {
            of_port.push_back(packet);
        } else {
            queue(arrivals.circuit(i), {&packet, 1}, arrivals.stamp(i), now, outcome);
        }
    }
    if (!of_port.empty()) {
        queue(port_, of_port, arrivals.stamp(0), now, outcome);
    }
}

[[gnu::noinline]] void CircuitTree::queue(Circuit& circuit, std::span<Packet* const> packets,
                                          Stamp stamp, Ticks now, Outcome& outcome) {
    const std::size_t runs_before = outcome.dropped.runs().size();
    circuit.leaf->enqueue(packets, stamp, {now, circuit.gate.shaper, outcome, spare()});
    for (const Packet* packet : packets) {
        backlog_of(packet->traffic_class) += Backlog::of(*packet);
    }
    count_drops(circuit, outcome, runs_before);
    offer_arrivals(circuit, now);
}

}  // namespace hoplax::sched
