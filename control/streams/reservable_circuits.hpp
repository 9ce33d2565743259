#pragma once

#include <map>
#include <vector>

#include "control/config/circuit_config.hpp"
#include "dataplane/sched/shaper.hpp"
#include "dataplane/stream_key.hpp"
#include "dataplane/tables/circuit_table.hpp"

namespace hoplax::streams {

/// The circuits that have `reservable`, and which of them a stream crosses.
class ReservableCircuits {
public:
    struct Circuit {
        /// In the configuration's list.
        std::size_t place;
        Rate reservable;
        sched::Framing framing;
        /// The nearest of these above it.
        std::optional<std::size_t> above;
    };

    /// The `circuits` are a configuration's.
    explicit ReservableCircuits(const std::vector<CircuitConfig>& circuits);

    /// In the configuration's order.
    const std::vector<Circuit>& all() const { return all_; }

    /// Places in `all`, innermost first, for a stream that leaves by that interface.
    std::vector<std::size_t> crossed_by(const StreamKey& key, InterfaceIndex out) const;

private:
    /// A table's numbers reach only as far as one port's, so they count from that port's `first`.
    struct Finder {
        std::size_t first;
        CircuitTable table;
    };

    std::vector<Circuit> all_;
    std::map<InterfaceIndex, Finder> finders_;
};

}  // namespace hoplax::streams
