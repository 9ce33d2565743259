#include "dataplane/sched/store.hpp"

#include "dataplane/sched/evicting_queue.hpp"
#include "dataplane/sched/fair_queue.hpp"
#include "dataplane/sched/flood_watch.hpp"
#include "dataplane/sched/unsorted_queue.hpp"

namespace hoplax::sched {
namespace {

/// A burst goes into a full queue before as many packets are evicted, and tombstones count too.
std::size_t entries_for(std::size_t packets) {
    return 2 * (packets + burst_size);
}

/// A queue with one packet may remember a few flows and hosts that have none.
std::size_t flows_for(std::size_t packets) {
    return 12 * (packets + burst_size);
}

}  // namespace

Store::Store(std::size_t most_packets, FrameHooks its_hooks)
    : capacity(most_packets),
      hooks(its_hooks),
      slots(entries_for(capacity)),
      trees(slots, entries_for(capacity)),
      unsorted_rings(1),
      laxity_lists(1),
      laxity_lanes(1),
      ranked_flows(entries_for(capacity)),
      fair_flows(flows_for(capacity)),
      fair_hosts(flows_for(capacity)),
      watched_hosts(flows_for(capacity)),
      stand_ins(entries_for(capacity)) {}

void Store::reserve_leaves(std::size_t count) {
    unsorted_rings.reserve(std::min(count, entries_for(capacity)));
    laxity_lists.reserve(std::min(count, entries_for(capacity)));
    laxity_lanes.reserve(std::min(count, entries_for(capacity)));
}

}  // namespace hoplax::sched
