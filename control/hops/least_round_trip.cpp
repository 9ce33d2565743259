#include "control/hops/least_round_trip.hpp"

#include <algorithm>

namespace hoplax {

std::optional<Duration> LeastRoundTrip::take(const FoundPath& found) {
    if (found.routers) {
        if (is_rerouted(found)) {
            recent_.clear();
        }
        known_ = found;
    }
    if (recent_.size() == memory) {
        recent_.erase(recent_.begin());
    }
    recent_.push_back(found.round_trip.value_or(Duration::max()));
    if (has_settled_higher()) {
        recent_.erase(recent_.begin(), recent_.end() - steady_run);
    }
    const Duration least = std::ranges::min(recent_);
    return least != Duration::max() ? std::optional(least) : std::nullopt;
}

/// A full queue loses probes, which silences routers and may raise the count. So only those that
/// answer tell: one is new, or lies beyond where the path now ends.
bool LeastRoundTrip::is_rerouted(const FoundPath& found) const {
    const auto is_another = [this](const auto& router) {
        const auto former = known_.route.find(router.first);
        return former != known_.route.end() ? former->second != router.second
                                            : router.first > known_.routers;
    };
    return known_.route.upper_bound(*found.routers) != known_.route.end() ||
           std::ranges::any_of(found.route, is_another);
}

/// Whether the last few differ by no more than a tenth of their rise.
bool LeastRoundTrip::has_settled_higher() const {
    if (recent_.size() <= steady_run) {
        return false;
    }
    const auto [low, high] = std::ranges::minmax(std::span(recent_).last(steady_run));
    return high != Duration::max() && high - low <= (low - std::ranges::min(recent_)) / 10;
}

}  // namespace hoplax
