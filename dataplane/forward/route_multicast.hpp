#pragma once

#include "dataplane/forward/burst.hpp"

namespace hoplax::step {

/// The part of the step `route` that deals with multicast. Those `detoured` must meet Linux's
/// rules.
void route_multicast(Burst& burst, const MulticastTable& table, const Interfaces& interfaces,
                     PacketSet detoured);

}  // namespace hoplax::step
