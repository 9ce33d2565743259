#include "dataplane/sched/arrivals.hpp"

namespace hoplax::sched {

[[gnu::noinline]] Arrivals::Arrivals(std::span<Packet* const> packets, Stamp stamp,
                                     Circuit* const* circuits, const Gate* gates)
    : packets_(packets.data()), gates_(gates) {
    std::uint64_t deadlines = 0;
    std::uint64_t rare = 0;
    // From the last, so that each bit is only shifted in.
    for (std::size_t i = packets.size(); i-- != 0;) {
        const Packet& packet = *packets[i];
        circuits_[i] = circuits[packet.circuit];
        prefetch(&*circuits_[i]->leaf);
        deadlines = 2 * deadlines + (packet.has_deadline() ? 1 : 0);
        if (packet.circuit == 0 || packet.traffic_class == TrafficClass::control) [[unlikely]] {
            rare |= std::uint64_t{1} << i;
        }
        Stamp{stamp.arrival, stamp.serial + i}.put_on(*packets[i]);
    }
    others = PacketSet(rare);
    with_deadlines = PacketSet(deadlines) - others;
    best_effort_ = PacketSet::below(packets.size()) - with_deadlines - others;
    for (const std::size_t i : with_deadlines) {
        prefetch_circuit(i);
    }
}

[[gnu::noinline, gnu::flatten]] Backlog Arrivals::join_best_effort(std::size_t most) {
    PacketSet with_flows;
    PacketSet first_ones;
    std::uint64_t bytes = 0;
    for (const std::size_t i : best_effort_) {
        circuit(i).leaf->prefetch_unsorted();
    }
    for (const std::size_t i : best_effort_) {
        Leaf& leaf = *circuit(i).leaf;
        if (leaf.waiting(TrafficClass::best_effort).packets == 0) [[unlikely]] {
            first_ones.add(i);
            prefetch_circuit(i);
        }
        if (leaf.join_unsorted(packet(i), most)) [[likely]] {
            bytes += packet(i).length;
        } else {
            leaf.prefetch_fair_queue();
            with_flows.add(i);
        }
    }
    const Backlog joined =
        Backlog{static_cast<std::uint32_t>((best_effort_ - with_flows).size()), bytes} +
        join_flows(with_flows, most);
    with_claims = with_claims | (first_ones - others);
    return joined;
}

inline Backlog Arrivals::join_flows(PacketSet packets, std::size_t most) {
    for (const std::size_t i : packets) {
        others.add_if(!circuit(i).leaf->prepare_flow(packet(i)), i);
    }
    packets = packets - others;
    for (const std::size_t i : packets) {
        circuit(i).leaf->prefetch_flow(packet(i));
    }
    Backlog joined;
    for (const std::size_t i : packets) {
        if (circuit(i).leaf->join_flow(packet(i), most)) {
            joined = joined + Backlog::of(packet(i));
        } else {
            others.add(i);
        }
    }
    return joined;
}

[[gnu::noinline, gnu::flatten]] Backlog Arrivals::join_deadlines(std::size_t most) {
    for (const std::size_t i : with_deadlines) {
        circuit(i).leaf->prefetch_policy();
    }
    Backlog joined;
    for (const std::size_t i : with_deadlines) {
        if (bool is_first = false; circuit(i).leaf->join_policy(packet(i), most, is_first)) {
            joined = joined + Backlog::of(packet(i));
            with_claims.add_if(is_first, i);
        } else {
            others.add(i);
        }
    }
    return joined;
}

}  // namespace hoplax::sched
