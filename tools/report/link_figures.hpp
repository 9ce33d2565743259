#pragma once

#include <optional>
#include <string>

#include "text/units.hpp"

namespace hoplax {

/// In degrees north and east.
struct Place {
    double latitude = 0;
    double longitude = 0;
};

/// One direction of a link, in one run. docs/reports.md defines each figure.
struct LinkFigures {
    std::string from;
    std::string to;
    /// None if it is not shaped.
    std::optional<Rate> rate;
    Duration delay{};
    /// What the flows offer it in the long run, as a share of its rate.
    double load = 0;

    // Of the packets that are measured.
    std::uint64_t sent = 0;
    std::uint64_t dropped = 0;
    /// They could still have been on time when they came, and no longer when they left.
    std::uint64_t made_late = 0;
    Duration total_wait{};
    Duration max_wait{};

    /// Who counted those. A router's counters give no `made_late` or `max_wait`.
    enum class Counter : std::uint8_t { simulator, routers, nobody };
    Counter counted_by = Counter::simulator;
    /// Of pooled repeats, where `load` and `rate` are means: the greatest load in any of them.
    std::optional<double> highest_load;
};

}  // namespace hoplax
