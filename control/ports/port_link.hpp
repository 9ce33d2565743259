#pragma once

#include <memory>

#include "control/config/config.hpp"
#include "control/kernel/twin.hpp"
#include "control/kernel/underlay.hpp"
#include "dataplane/runtime/dataplane.hpp"

namespace hoplax {

/// Keeps a port's device, its twin and the workers agreed on MAC, MTU, link state and speed.
class PortLink {
public:
    /// `underlay` is null unless the device runs on a Linux interface.
    PortLink(Netlink& netlink, Dataplane& dataplane, PortIndex index, const PortConfig& config,
             const kernel::Twin& twin, std::unique_ptr<kernel::Underlay>& underlay);

    /// Takes up any change on either side. Returns whether the twin still exists.
    bool follow();

    /// Has the device take frames for these unicast addresses as well as its own.
    void set_extra_macs(const std::vector<MacAddress>& macs);

    /// Tells the operator of trouble that the counters show.
    void advise();

    const Carrier& carrier() const { return carrier_; }

private:
    void set_up_twin();
    void follow_mtu(const kernel::Link& twin, const std::optional<kernel::Link>& under);
    void follow_mac(const kernel::Link& twin, const std::optional<kernel::Link>& under);
    void follow_underlay();
    void follow_switch(bool enabled);
    void follow_carrier();
    void set_extra_mac(MacAddress mac, bool wanted);
    bool set_device_mtu(std::uint32_t mtu);
    Port& port() const { return dataplane_.port(index_); }

    Netlink& netlink_;
    Dataplane& dataplane_;
    PortIndex index_;
    const PortConfig& config_;
    const kernel::Twin& twin_;
    std::unique_ptr<kernel::Underlay>& underlay_;
    Interface& interface_;
    Carrier carrier_;
    std::vector<MacAddress> extra_macs_;
    /// The last one that could not be taken over, so that it is tried only once.
    std::optional<kernel::Link> refused_;
    bool advised_on_segments_ = false;
};

}  // namespace hoplax
