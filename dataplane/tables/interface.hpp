#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <vector>

#include "dataplane/counters.hpp"
#include "dataplane/indices.hpp"
#include "dataplane/tables/circuit_table.hpp"
#include "dataplane/tables/ingress_policy.hpp"
#include "dataplane/tables/rcu.hpp"
#include "dataplane/tables/vlan_table.hpp"
#include "os/address.hpp"

namespace hoplax {

/// What forwarding needs to know of an interface. The control thread writes, and workers read.
struct alignas(64) Interface {
    std::atomic<MacAddress> mac{};
    std::atomic<std::uint16_t> mtu{1500};
    /// Takes the option off what leaves.
    std::atomic<bool> strips{false};
    /// Converts the other timing's option as it leaves.
    std::atomic<std::optional<Timing>> timing{};
    static_assert(decltype(timing)::is_always_lock_free);
    /// Faces hosts, not other routers.
    std::atomic<bool> is_edge{false};
    /// Of what leaves, only admitted streams' packets are of the deadline class.
    std::atomic<bool> streams_only{false};
    /// Linux would forward the IPv6 that comes in by it.
    std::atomic<bool> forwards_ipv6{false};
    /// Its twin is a port of a Linux bridge or bond, which must see every frame.
    std::atomic<bool> is_bridged{false};
    InterfaceIndex index{};
    PortIndex port = 0;
    /// Its port has VLANs.
    bool is_on_trunk = false;
    /// Zero for a port's own.
    std::uint16_t vlan = 0;
    /// Of a VLAN: the priority bits of its deadline packets.
    std::atomic<std::uint8_t> priority{0};
    /// Of a VLAN: it is switched on.
    std::atomic<bool> enabled{true};
    /// Null while it knows none.
    Published<VlanTable> vlans;
    /// Null while it has neither policing nor rules.
    Published<IngressPolicy> ingress_policy;
    /// For what leaves by it. Null while it has none.
    Published<CircuitTable> circuits;
    /// Those that it answers to besides, as a VRRP router does. It may be null.
    Published<std::vector<MacAddress>> virtual_macs;
    /// Of what comes in by it. One set for each worker, and one for the twins' thread.
    std::vector<Counters> counters;
};

class Interfaces {
public:
    Interface& operator[](InterfaceIndex index) { return interfaces_[index_of(index)]; }
    const Interface& operator[](InterfaceIndex index) const { return interfaces_[index_of(index)]; }

    std::uint16_t least_mtu() const {
        std::uint16_t least = 0xffff;
        for (const Interface& one : interfaces_) {
            if (one.counters.empty()) {  // nor is any later one in use
                break;
            }
            least = std::min(least, one.mtu.load(std::memory_order_relaxed));
        }
        return least;
    }

private:
    std::array<Interface, max_interfaces> interfaces_;
};

}  // namespace hoplax
