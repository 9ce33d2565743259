#pragma once

#include "dataplane/forward/burst.hpp"

/// The work that Linux leaves to a NIC, on a port that has no NIC in front of it.
namespace hoplax {

/// A veth peer leaves TCP and UDP checksums unfinished.
void finish_checksums(std::span<rte_mbuf* const> mbufs);

/// A veth peer may send TCP segments far above the `mtu`, which no buffer could hold. They have a
/// drop reason of their own, so that the daemon can name the offload.
void drop_unsegmented(Burst& burst, std::size_t mtu);

}  // namespace hoplax
