#pragma once

#include <utility>

#include "tools/source/random.hpp"

namespace hoplax {

/// Holds one flow's packets up, each for an exponential time. None overtakes another, and those of
/// one moment, such as a video frame's, share a draw.
class Jitter {
public:
    /// The `flow` tells those of one seed apart.
    Jitter(Duration mean, std::uint64_t seed, std::uint64_t flow)
        : mean_(mean), random_(seed, first_stream + flow) {}

    /// When a packet comes that is sent at that time. Packets must be told in their order.
    Duration arrival_of(Duration sent) {
        if (std::exchange(last_sent_, sent) != sent) {
            last_arrival_ = std::max(last_arrival_, sent + random_.exponential(mean_));
        }
        return last_arrival_;
    }

private:
    /// Beyond those of the sources.
    static constexpr std::uint64_t first_stream = std::uint64_t{1} << 32;

    Duration mean_;
    Random random_;
    Duration last_sent_ = Duration::min();
    Duration last_arrival_ = Duration::min();
};

}  // namespace hoplax
