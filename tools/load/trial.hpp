#pragma once

#include "tools/load/rig.hpp"
#include "tools/load/totals.hpp"

namespace hoplax::loadgen {

struct TrialPlan {
    std::string name;
    Percentiles percentiles;
    /// The collector's log.
    LogSink* log = nullptr;
    std::function<bool(std::string_view)> is_logged;
    /// None is at once.
    std::optional<WallTime> start;
    /// With a receiver elsewhere, as `send` does without --no-probes.
    bool sends_probes = true;
};

/// Sends the mix, and measures it if the rig has a receiver. An interrupt ends it early.
Trial send_trial(Rig& rig, const Mix& mix, const TrialPlan& plan);

/// Measures what senders elsewhere send, until they have all ended, or for `duration`.
Trial receive_trial(Rig& rig, Duration duration, const TrialPlan& plan);

}  // namespace hoplax::loadgen
