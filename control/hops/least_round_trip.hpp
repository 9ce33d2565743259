#pragma once

#include <vector>

#include "control/hops/found_path.hpp"

namespace hoplax {

/// A path's round trip without its queues, from one discovery after another.
///
/// A shorter one is believed at once. A longer one may be a queue or a reroute, and is believed
/// when the routers have changed, when it holds steady as queues do not, or when it has lasted.
class LeastRoundTrip {
public:
    /// Of discoveries.
    static constexpr std::size_t memory = 10;
    static constexpr std::size_t steady_run = 3;

    /// Returns the least. One that failed counts too, so that a silent host is forgotten in the
    /// end.
    std::optional<Duration> take(const FoundPath& found);

private:
    bool is_rerouted(const FoundPath& found) const;
    bool has_settled_higher() const;

    /// The oldest first, and Duration::max() for a failure.
    std::vector<Duration> recent_;
    /// The last that had a count.
    FoundPath known_;
};

}  // namespace hoplax
