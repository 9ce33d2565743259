#pragma once

#include "dataplane/forward/burst.hpp"

namespace hoplax {

/// Deals with the work that Linux leaves to a NIC, on a port that has no NIC in front of it.
///
/// A veth peer leaves TCP and UDP checksums unfinished: they are finished here. It also sends TCP
/// segments far above the `mtu`, which no buffer could hold: they are dropped under a reason of
/// their own, so that the daemon can name the offload.
void make_up_for_offloads(Burst& burst, std::size_t mtu);

}  // namespace hoplax
