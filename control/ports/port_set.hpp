#pragma once

#include <deque>
#include <set>

#include "control/ports/managed_port.hpp"
#include "control/ports/managed_vlan.hpp"

namespace hoplax {

/// All of a router's ports and VLANs, with their twins.
class PortSet {
public:
    /// One for each port: null unless its device runs on a Linux interface.
    using LowerDevices = std::vector<std::unique_ptr<kernel::LowerDevice>>;

    /// Takes over those interfaces. This comes before the forwarding plane opens the devices.
    static LowerDevices take_lower_devices(const Config& config, Netlink& netlink);

    PortSet(Netlink& netlink, Dataplane& dataplane, const Config& config,
            LowerDevices& lower_devices);

    /// Takes up the keys that can change under traffic.
    void reconfigure(const Config& config);

    /// Takes up any change to a device or a twin. Returns whether a port has come up.
    bool follow();
    void follow_upper_links(const std::vector<kernel::Link>& links);
    /// Takes up what Linux does not announce, and has the devices take the groups of these routes.
    /// Call it often.
    void poll(const std::vector<MulticastRoute>& routes);

    std::deque<ManagedPort>& ports() { return ports_; }
    const std::deque<ManagedPort>& ports() const { return ports_; }

    /// In the order of their indices, as are the next two.
    const std::vector<TwinInterface*>& interfaces() const { return interfaces_; }
    std::vector<std::string> names() const;
    std::vector<int> twins() const;

    /// Throws InputError if there is none.
    const Interface& named(const std::string& name) const;

private:
    void listen();

    Dataplane& dataplane_;
    std::deque<ManagedPort> ports_;
    std::deque<ManagedVlan> vlans_;
    std::vector<TwinInterface*> interfaces_;
    /// The MACs of the groups that are routed from each port.
    std::vector<std::set<MacAddress>> routed_groups_;
};

}  // namespace hoplax
