#pragma once

#include <optional>
#include <utility>

#include "tools/source/random.hpp"

namespace hoplax {

/// Holds one flow's packets up, each for an exponential time that ends at four times the mean, as a
/// full buffer would end it. None overtakes another, so those of one moment, such as a video
/// frame's, come together.
class Jitter {
public:
    /// The `flow` tells those of one seed apart.
    Jitter(Duration mean, std::uint64_t seed, std::uint64_t flow)
        : scale_(scale_per_mean * in_seconds(mean)), random_(seed, first_stream + flow) {}

    /// When a packet comes that is sent at that time. Packets must be told in their order.
    ///
    /// Waiting for the packet before would add to the mean. So the draw x is smaller the closer
    /// that one was: it solves F(x) = u F(x + gap), and then the later of the two has the
    /// distribution F.
    Duration arrival_of(Duration sent) {
        const std::optional<Duration> before = std::exchange(last_sent_, sent);
        if (before == sent) {
            return last_arrival_;
        }
        const double memory = before ? std::exp(-in_seconds(sent - *before) / scale_) : 0;
        const double u = 1 - random_.uniform();
        const double tail =
            std::max((1 - u) / (1 - u * memory), 1 - u * (1 - std::exp(-4 / scale_per_mean)));
        return last_arrival_ =
                   std::max(last_arrival_, sent + from_seconds(-scale_ * std::log(tail)));
    }

private:
    /// Beyond those of the sources, and of the pairs that are drawn.
    static constexpr std::uint64_t first_stream = std::uint64_t{2} << 32;
    /// It makes up for the tail that is cut off.
    static constexpr double scale_per_mean = 1.113;

    double scale_;
    Random random_;
    std::optional<Duration> last_sent_;
    Duration last_arrival_ = Duration::min();
};

}  // namespace hoplax
