#pragma once

#include "dataplane/forward/burst.hpp"

namespace hoplax::step {

/// Which of a burst's packets match a filter, and the first that each matches.
struct Matches {
    /// All of them are of the classifier's family.
    Matches(const Burst& burst, PacketSet among, const rules::Classifier& classifier);

    PacketSet packets;
    std::array<rules::RuleIndex, burst_size> rule;
};

}  // namespace hoplax::step
