#pragma once

#include "control/kernel/quiet_link.hpp"

namespace hoplax::kernel {

/// Leaves an interface with at most `wanted` receive queues, for as long as `link` lives. Frames
/// may come on any queue, and each needs an AF_XDP socket with thousands of buffers.
///
/// An interface that refuses keeps its own number, if DPDK can serve that. Otherwise this throws.
void fit_channels_for_xdp(Netlink& netlink, QuietLink& link, unsigned wanted);

/// Undoes that, by what it has noted in the link's `journal`.
void put_back_channels(Netlink& netlink, const Link& link, const Journal& journal);

}  // namespace hoplax::kernel
