#pragma once

#include <algorithm>
#include <cstdint>

#include "dataplane/sched/ticks.hpp"

namespace hoplax {

/// Lets `per_second` tokens be taken a second, and up to `depth` at once. It starts full.
class TokenBucket {
public:
    TokenBucket(double per_second, double depth, sched::TickRate clock)
        : per_tick_(per_second / static_cast<double>(clock.per_second)),
          depth_(depth),
          tokens_(depth) {}

    /// Takes all of the `tokens`, or none. It leaves at least `reserve` of them.
    bool take(sched::Ticks now, double tokens = 1, double reserve = 0) {
        if (now > filled_at_) {
            tokens_ = std::min(depth_, tokens_ + static_cast<double>(now - filled_at_) * per_tick_);
            filled_at_ = now;
        }
        if (tokens_ < tokens + reserve) {
            return false;
        }
        tokens_ -= tokens;
        return true;
    }

private:
    double per_tick_;
    double depth_;
    double tokens_;
    sched::Ticks filled_at_ = 0;
};

}  // namespace hoplax
