#pragma once

#include "dataplane/packet_set.hpp"
#include "dataplane/sched/circuit.hpp"

namespace hoplax::sched {

/// A burst on its way into circuits, of which none is in the cache. Each step is a loop over one
/// kind of packet, and asks for the lines that the next will need. So the misses overlap, and no
/// branch depends on the kind.
class Arrivals {
public:
    /// It stamps them, from the `first` on. The tree has its `circuits` and their `gates` by their
    /// numbers.
    Arrivals(std::span<Packet* const> packets, Stamp first, Circuit* const* circuits,
             const Gate* gates);

    Packet& packet(std::size_t i) const { return *packets_[i]; }
    Stamp stamp(std::size_t i) const { return {first_.arrival, first_.serial + i}; }
    Circuit& circuit(std::size_t i) const { return *circuits_[i]; }

    // These have them join their leaves, but only in classes that have fewer than the `most`
    // packets. They return what has joined, and leave the rest to the `others`.
    Backlog join_best_effort(std::size_t most);
    Backlog join_deadlines(std::size_t most);

    PacketSet with_deadlines;
    /// Those for `Leaf::enqueue`.
    PacketSet others;
    /// Those that may have changed their leaf's Claim by joining.
    PacketSet with_claims;

private:
    Leaf& leaf(std::size_t i) const { return *circuit(i).leaf; }
    void prefetch_circuit(std::size_t i) const {
        prefetch(&gates_[packet(i).circuit]);
        Circuit::prefetch_start(circuits_[i]);
    }
    template <auto join>
    Backlog join_each(PacketSet packets, std::size_t most, PacketSet& refused);

    Packet* const* packets_;
    const Gate* gates_;
    Stamp first_;
    PacketSet best_effort_;
    std::array<Circuit*, burst_size> circuits_;
};

}  // namespace hoplax::sched
