#pragma once

#include "dataplane/forward/burst.hpp"

namespace hoplax {

/// Keeps the well-formed unicast IPv4 packets that are sent to `own` MAC and ask nothing of a
/// router beyond forwarding, and cuts off their Ethernet padding.
void validate(Burst& burst, MacAddress own);

}  // namespace hoplax
