#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "dataplane/device/device_name.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/sched/settings.hpp"
#include "ipopt/hop_by_hop.hpp"

namespace hoplax {

inline constexpr std::uint16_t min_mtu = 68;
inline constexpr std::uint16_t max_mtu = 9000;

enum class Idle : std::uint8_t { sleep, spin };
inline constexpr std::array<std::string_view, 2> idle_names{"sleep", "spin"};

struct VlanPlan {
    InterfaceIndex interface;
    std::uint16_t id;
};

struct PortPlan {
    std::string name;
    DeviceName device;
    /// Buffers are sized for it.
    std::uint16_t mtu = 1500;
    /// The receive queues of the interface under an af_xdp port. Each needs a socket.
    std::uint16_t channels = 1;
    bool measure_ring = true;
    /// Of a NIC, if Linux knows it.
    std::optional<int> numa_node;
    sched::Settings queue;
    /// How many packets may wait in its circuits, on top of those that its own queue has room for.
    std::uint32_t circuit_buffers = 0;
    /// The core whose worker owns its queue. None leaves that to `choose_owners`.
    std::optional<unsigned> core;
    /// Multicast copies may come in two parts, if the device allows that.
    bool shares_payloads = true;
    /// The NIC is to stamp what it receives, if it can.
    bool wants_timestamps = false;
    /// Those that have an interface on it.
    std::vector<VlanPlan> vlans;
};

/// All that the forwarding plane is sized from.
struct DataplanePlan {
    std::vector<PortPlan> ports;
    /// One worker runs on each. With none, one worker runs wherever Linux puts it.
    std::vector<unsigned> cores;
    Idle idle = Idle::sleep;
    /// Of each family.
    std::size_t max_routes = 0;
    std::uint8_t ipv6_option = hop_by_hop::default_type;

    std::size_t workers() const { return cores.empty() ? 1 : cores.size(); }

    /// The worker on the core that the port names.
    std::optional<std::size_t> named_owner_of(const PortPlan& port) const {
        const auto named = std::ranges::find(cores, port.core);
        return named != cores.end() ? std::optional<std::size_t>(named - cores.begin())
                                    : std::nullopt;
    }
};

}  // namespace hoplax
