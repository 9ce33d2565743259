#pragma once

#include <memory>

#include "control/config/config.hpp"
#include "control/kernel/twin.hpp"
#include "control/ports/device_keeper.hpp"

namespace hoplax {

/// Keeps a port's device, its twin and the workers agreed on MAC, MTU, link state and speed.
class PortLink {
public:
    /// `underlay` is null unless the device runs on a Linux interface.
    PortLink(Netlink& netlink, Dataplane& dataplane, PortIndex index, const PortConfig& config,
             const kernel::Twin& twin, std::unique_ptr<kernel::Underlay>& underlay);

    /// Takes up any change on either side. Returns whether the twin still exists.
    bool follow();

    /// Has the device take frames for these as well.
    void listen_to(std::vector<MacAddress> macs) { keeper_.set_extra_macs(std::move(macs)); }

    /// Tells the operator of trouble that the counters show.
    void advise();

    const DeviceKeeper& keeper() const { return keeper_; }
    const Carrier& carrier() const { return carrier_; }

private:
    void set_up_twin();
    void follow_mtu(const kernel::Link& twin, const std::optional<kernel::Link>& under);
    void follow_mac(const kernel::Link& twin, const std::optional<kernel::Link>& under);
    void follow_switch(bool enabled);
    void follow_carrier();
    bool set_device_mtu(std::uint32_t mtu);
    Port& port() const { return dataplane_.port(index_); }

    Netlink& netlink_;
    Dataplane& dataplane_;
    PortIndex index_;
    const PortConfig& config_;
    const kernel::Twin& twin_;
    std::unique_ptr<kernel::Underlay>& underlay_;
    Interface& interface_;
    DeviceKeeper keeper_;
    Carrier carrier_;
    bool advised_on_segments_ = false;
};

}  // namespace hoplax
