#pragma once

#include <deque>

#include "control/kernel/sysctl.hpp"
#include "control/ports/managed_port.hpp"
#include "control/ports/managed_vlan.hpp"

namespace hoplax {

/// All of a router's ports and VLANs, with their twins.
class PortSet {
public:
    using LowerDevices = kernel::LowerDevices;

    /// Takes over the Linux interfaces under the ports, before the forwarding plane opens them.
    static LowerDevices take_lower_devices(const Config& config, Netlink& netlink);

    PortSet(Netlink& netlink, Dataplane& dataplane, const Config& config,
            LowerDevices& lower_devices);
    PortSet(const PortSet&) = delete;
    PortSet& operator=(const PortSet&) = delete;
    ~PortSet();

    /// Takes up the keys that can change under traffic.
    void reconfigure(const Config& config);

    /// Takes up any change to a device or a twin. Returns whether a port has come up, or has a new
    /// twin.
    bool follow();
    void follow_upper_links(const std::vector<kernel::Link>& links);
    /// Takes up what Linux does not announce, and has the devices take the groups of these routes.
    /// Call it often. Returns whether to call `follow`.
    bool poll(const std::vector<MulticastRoute>& routes);

    /// What is wrong with twins, and cannot be mended.
    std::vector<std::string> troubles() const;

    /// For each interface, whether Linux forwards the IPv6 that comes in by it.
    const std::vector<bool>& forwards_ipv6() { return ipv6_forwarding_.of(names()); }

    std::deque<ManagedPort>& ports() { return ports_; }
    const std::deque<ManagedPort>& ports() const { return ports_; }

    /// In the order of their indices, as are the next two.
    const std::vector<TwinInterface*>& interfaces() const { return interfaces_; }
    std::vector<std::string> names() const;
    std::vector<int> twins() const;

    /// Throws InputError if there is none.
    const Interface& named(const std::string& name) const;

private:
    using RoutedGroup = std::pair<InterfaceIndex, IpAddress>;

    /// With no ports. Once this has run, the destructor does too, should a port fail.
    PortSet(Netlink& netlink, Dataplane& dataplane);

    std::uint64_t twins_remade() const;
    bool read_joined_groups();
    void listen();

    Netlink& netlink_;
    Dataplane& dataplane_;
    std::deque<ManagedPort> ports_;
    std::deque<ManagedVlan> vlans_;
    std::vector<TwinInterface*> interfaces_;
    kernel::ForwardingWatch ipv6_forwarding_;
    /// Each route's group, with the interface by which it comes in.
    std::vector<RoutedGroup> routed_groups_;
    kernel::GroupsByLink joined_groups_;
    kernel::PollPacer groups_pacer_;
};

}  // namespace hoplax
