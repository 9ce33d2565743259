#pragma once

#include "dataplane/sched/ticks.hpp"

namespace hoplax::sched {

/// Where a policy would place a packet among those of other queues: the least (rank - now) /
/// divisor goes first, and of equals the earliest.
struct Urgency {
    std::int64_t rank;
    Ticks arrival;
    std::int64_t divisor = 1;

    bool goes_before(const Urgency& other, Ticks now) const {
        // No branch, since none could be predicted.
        const std::int64_t lead = (other.rank - now) * divisor - (rank - now) * other.divisor;
        return lead + (arrival < other.arrival ? 1 : 0) > 0;
    }

    /// A rank that can be compared without the divisor, for a moment.
    std::int64_t rank_at(Ticks now) const {
        return divisor == 1 ? rank : now + (rank - now) / divisor;
    }
};

}  // namespace hoplax::sched
