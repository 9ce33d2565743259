#pragma once

#include "tools/load/mix.hpp"
#include "tools/report/summary.hpp"
#include "tools/traffic/sender.hpp"

namespace hoplax::loadgen {

/// What a generator did, warm-up and cross traffic included.
struct GeneratorTotals : SendTotals {
    /// How the traffic differed from what was asked for.
    Notes faults() const;
    /// On the wire.
    double bits_per_second() const;
    bool kept_up() const { return !is_paced || (!fell_behind() && !gave_up); }

    std::size_t flows = 0;
    bool is_paced = true;
    Throughput offered;
    std::uint64_t wire_bytes = 0;
    /// To the MTU.
    std::uint64_t cut = 0;
    /// By the token buckets.
    std::uint64_t removed = 0;
    /// For which the device took no more.
    Duration held_back{};
    /// Packets were still due when the run's time was up.
    bool gave_up = false;
    bool ran_out_of_numbers = false;
};

/// One run. A side that was elsewhere has no figures here.
struct Trial {
    std::string name;
    std::optional<GeneratorTotals> sent;
    std::optional<RunSummary> received;
    /// A receiver elsewhere has the flows' counts.
    bool confirmed = false;
    std::optional<ClockOffset> clock;
};

}  // namespace hoplax::loadgen
