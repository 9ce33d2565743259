#include "dataplane/sched/arrivals.hpp"

namespace hoplax::sched {

[[gnu::noinline]] Arrivals::Arrivals(std::span<Packet* const> packets, Stamp first,
                                     Circuit* const* circuits, const Gate* gates)
    : packets_(packets.data()), gates_(gates), first_(first) {
    std::uint64_t deadlines = 0;
    std::uint64_t rare = 0;
    // From the last, so that each bit is only shifted in.
    for (std::size_t i = packets.size(); i-- != 0;) {
        const Packet& packet = *packets[i];
        circuits_[i] = circuits[packet.circuit];
        prefetch(&leaf(i));
        deadlines = 2 * deadlines + (packet.has_deadline() ? 1 : 0);
        if (packet.circuit == 0 || packet.traffic_class == TrafficClass::control) [[unlikely]] {
            rare |= std::uint64_t{1} << i;
        }
        stamp(i).put_on(*packets[i]);
    }
    others = PacketSet(rare);
    with_deadlines = PacketSet(deadlines) - others;
    best_effort_ = PacketSet::below(packets.size()) - with_deadlines - others;
    for (const std::size_t i : with_deadlines) {
        prefetch_circuit(i);
    }
}

template <auto join>
Backlog Arrivals::join_each(PacketSet packets, std::size_t most, PacketSet& refused) {
    Backlog joined;
    PacketSet claiming = with_claims;
    for (const std::size_t i : packets) {
        const Backlog its = Backlog::of(packet(i));
        if (const Leaf::Joined how = (leaf(i).*join)(packet(i), most); how != Leaf::Joined::not_yet)
            [[likely]] {
            joined = joined + its;
            claiming.add_if(how == Leaf::Joined::with_new_claim, i);
        } else {
            refused.add(i);
        }
    }
    with_claims = claiming;
    return joined;
}

[[gnu::noinline, gnu::flatten]] Backlog Arrivals::join_best_effort(std::size_t most) {
    for (const std::size_t i : best_effort_) {
        leaf(i).prefetch_for_unsorted();
    }
    PacketSet with_flows;
    const Backlog unsorted = join_each<&Leaf::join_unsorted>(best_effort_, most, with_flows);
    for (const std::size_t i : with_claims) {
        prefetch_circuit(i);
    }
    for (const std::size_t i : with_flows) {
        leaf(i).prefetch_for_flows();
    }
    for (const std::size_t i : with_flows) {
        others.add_if(!leaf(i).prepare_flow(packet(i)), i);
    }
    for (const std::size_t i : with_flows - others) {
        leaf(i).prefetch_flow(packet(i));
    }
    return unsorted + join_each<&Leaf::join_flow>(with_flows - others, most, others);
}

[[gnu::noinline, gnu::flatten]] Backlog Arrivals::join_deadlines(std::size_t most) {
    for (const std::size_t i : with_deadlines) {
        leaf(i).prefetch_for_policy();
    }
    const Backlog joined = join_each<&Leaf::join_policy>(with_deadlines, most, others);
    const PacketSet most_urgent = with_claims & with_deadlines;
    for (const std::size_t i : most_urgent) {
        leaf(i).prefetch_for_turn();
    }
    return joined;
}

}  // namespace hoplax::sched
