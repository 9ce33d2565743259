#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "dataplane/tables/next_hop.hpp"

namespace hoplax {

/// What forwarding needs to know of a port. The control thread writes, and workers read.
struct LinkState {
    std::atomic<MacAddress> mac{};
    std::atomic<std::uint16_t> mtu{1500};
    /// Switched on. Frames are taken in, even if word of the carrier has yet to come.
    std::atomic<bool> enabled{false};
    /// Switched on, and with a carrier.
    std::atomic<bool> up{false};
    /// Takes the option off what leaves.
    std::atomic<bool> strips{false};
    /// Faces hosts, not other routers.
    std::atomic<bool> is_edge{false};
    /// Its policy tells flows apart.
    std::atomic<bool> needs_flows{false};
};

using LinkStates = std::array<LinkState, max_ports>;

}  // namespace hoplax
