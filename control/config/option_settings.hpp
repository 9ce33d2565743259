#pragma once

#include "ipopt/option.hpp"
#include "text/units.hpp"

namespace hoplax {

/// The option that a [[mark]] rule, a scenario's flow or a command line asks for.
struct OptionSettings {
    static constexpr Duration max_deadline = std::chrono::hours(1);

    std::uint8_t flags() const {
        return (discard_expired ? Option::discard_expired : 0) |
               (minimum_laxity ? Option::minimum_laxity : 0) |
               (discardable ? Option::discardable : 0) | trim * Option::trim_quarter;
    }

    Duration deadline = std::chrono::milliseconds(150);
    Timing timing = Timing::deadline;
    /// None is "auto".
    std::optional<Hops> hops;
    /// The part of the deadline that the path takes with no queue on it. None is "auto".
    std::optional<Duration> path_delay = Duration();
    bool discard_expired = false;
    bool minimum_laxity = false;
    bool with_option = true;

    // Only a sender has these.
    bool discardable = false;
    std::uint32_t layers = 1;
    /// In quarters.
    int trim = 0;
};

}  // namespace hoplax
