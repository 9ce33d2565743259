#pragma once

#include "dataplane/forward/burst.hpp"

namespace hoplax::step {

/// Finds the first rule of its interface for each of these IP packets, unless that has been tried.
/// It fills the burst's `rule`, `matching` and `tried`.
void match(Burst& burst, PacketSet packets);

}  // namespace hoplax::step
