#pragma once

#include <algorithm>
#include <cmath>

#include "dataplane/sched/ticks.hpp"

namespace hoplax {

/// A token bucket, kept as ATM's generic cell rate algorithm does: tokens are counted by the time
/// that it takes to earn them, so all of its state is one word. It starts full.
///
/// The owner keeps the rate and the `depth`, so that many buckets can share them.
template <class Time = sched::Ticks>
class TokenBucket {
public:
    /// What can be taken now.
    Time level(Time now, Time depth) const { return depth - (std::max(full_at_, now) - now); }

    /// Takes the `cost`, whether or not it is there.
    void charge(Time now, Time cost) { full_at_ = std::max(full_at_, now) + cost; }

    /// Takes all of the `cost`, or nothing.
    bool take(Time now, Time cost, Time depth) {
        if (level(now, depth) < cost) {
            return false;
        }
        charge(now, cost);
        return true;
    }

private:
    Time full_at_ = 0;
};

/// A bucket with terms of its own: it allows `per_second` events, and up to `depth` at once.
class RateLimit {
public:
    RateLimit(double per_second, double depth, sched::TickRate clock)
        : cost_(static_cast<sched::Wide>(static_cast<long double>(fine(clock.per_second)) /
                                         per_second)),
          depth_(cost_ * static_cast<std::int64_t>(depth) +
                 static_cast<sched::Wide>(static_cast<double>(cost_) * std::fmod(depth, 1))) {}

    /// Takes a token, if that leaves at least `reserve` of them.
    bool take(sched::Ticks now, unsigned reserve = 0) {
        return bucket_.take(fine(now), cost_, depth_ - reserve * cost_);
    }

private:
    /// A token may cost a few ticks or less, so times have 32 bits of fraction.
    static constexpr sched::Wide fine(sched::Ticks ticks) { return sched::Wide{ticks} << 32; }

    sched::Wide cost_;
    sched::Wide depth_;
    TokenBucket<sched::Wide> bucket_;
};

}  // namespace hoplax
