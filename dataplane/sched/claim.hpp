#pragma once

#include "dataplane/packet.hpp"

namespace hoplax::sched {

/// What a queue, or a circuit with all that lies within it, would send if it had the link.
struct Claim {
    /// The next packet of its policy, if that has any.
    const Packet* first = nullptr;
    /// It has best effort besides.
    bool has_others = false;
    /// From when on a `min_rate` is owed to it.
    Ticks guaranteed_from = never;
};

}  // namespace hoplax::sched
