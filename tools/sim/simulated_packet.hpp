#pragma once

#include <list>

#include "dataplane/sched/journey.hpp"
#include "tools/report/record.hpp"
#include "tools/sim/batch_means.hpp"
#include "tools/sim/entrance.hpp"
#include "tools/sim/links.hpp"

/// A packet in a simulated network, and the tree of links that its stream follows.
namespace hoplax::netsim {

/// One of a stream's receivers.
struct End {
    /// A datagram of which some fragments have come, or been lost.
    struct Partial {
        std::size_t fragments = 0;
        bool is_lost = false;
    };

    /// Null if only misses are counted.
    FlowRecord* record;
    BatchMeans& means;
    /// By their serial numbers.
    std::map<std::uint64_t, Partial> partial;
};

/// A link of a stream's tree, and all that lies beyond it. The root has no link.
struct Branch {
    SimulatedLink* link = nullptr;
    std::list<Branch> next;
    /// The receiver at its far node, if there is one.
    End* end = nullptr;
    /// The links of the longest path that crosses it.
    std::uint16_t longest = 0;
};

struct Stream {
    const Scenario::Flow& flow;
    std::uint16_t number;
    Source source;
    Entrance entrance;
    std::list<End> ends;
    Branch root;
    std::uint64_t sent = 0;
    std::uint64_t started = 0;
};

/// A packet, or one of a multicast packet's copies.
struct SimulatedPacket : sched::Journey {
    Stream* stream;
    /// That it waits for, or is crossing. Null until its first router.
    const Branch* branch;
    sched::Ticks born;
    /// Among all of its stream's datagrams, and among those that are measured.
    std::uint64_t serial;
    std::uint64_t number;
    /// BatchMeans::batches during the warm-up.
    std::size_t batch;
    /// That its datagram was cut into.
    std::size_t fragments = 1;
    CarriedTime time;
    /// How long it could wait in all queues together, and still be on time.
    sched::Ticks slack;

    bool is_measured() const { return batch != BatchMeans::batches; }
};

}  // namespace hoplax::netsim
