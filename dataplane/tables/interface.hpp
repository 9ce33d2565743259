#pragma once

#include <array>
#include <atomic>
#include <vector>

#include "dataplane/indices.hpp"
#include "dataplane/port_status.hpp"
#include "dataplane/tables/edge.hpp"
#include "dataplane/tables/rcu.hpp"
#include "os/address.hpp"

namespace hoplax {

/// What forwarding needs to know of an interface. The control thread writes, and workers read.
struct alignas(64) Interface {
    std::atomic<MacAddress> mac{};
    std::atomic<std::uint16_t> mtu{1500};
    /// Takes the option off what leaves.
    std::atomic<bool> strips{false};
    /// Faces hosts, not other routers.
    std::atomic<bool> is_edge{false};
    InterfaceIndex index{};
    PortIndex port = 0;
    /// Null while it neither polices nor marks.
    Published<Edge> edge;
    /// Of what comes in by it. One set for each worker, and one for the control thread.
    std::vector<Counters> counters;
};

class Interfaces {
public:
    Interface& operator[](InterfaceIndex index) { return interfaces_[index_of(index)]; }
    const Interface& operator[](InterfaceIndex index) const { return interfaces_[index_of(index)]; }

private:
    std::array<Interface, max_interfaces> interfaces_;
};

}  // namespace hoplax
