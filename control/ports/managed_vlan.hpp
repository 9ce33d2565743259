#pragma once

#include "control/ports/twin_interface.hpp"

namespace hoplax {

/// A [[port]] that is a VLAN. Its twin has the parent's MAC and carrier, and no greater MTU.
class ManagedVlan {
public:
    /// The parent is set up. `owner` is as for kernel::Twin.
    ManagedVlan(Netlink& netlink, Dataplane& dataplane, InterfaceIndex index, VlanConfig config,
                const std::string& owner);

    /// Takes up the keys that can change under traffic.
    void reconfigure(VlanConfig next);

    /// Takes up any change to the parent or the twin.
    void follow();

    const VlanConfig& config() const { return config_; }
    TwinInterface& interface() { return interface_; }

private:
    void follow_mtu(const kernel::Link& twin);

    Netlink& netlink_;
    VlanConfig config_;
    const Port& port_;
    const Interface& parent_;
    TwinInterface interface_;
    /// What the configuration and the parent last called for.
    std::uint16_t planned_mtu_ = 0;
};

}  // namespace hoplax
