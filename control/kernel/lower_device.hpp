#pragma once

#include "control/kernel/ethtool.hpp"
#include "control/kernel/quiet_link.hpp"
#include "dataplane/device/device_name.hpp"

namespace hoplax::kernel {

/// The Linux interface under a virtual port. While this lives, the interface is up, takes all
/// multicast, merges no frames, and Linux neither answers nor forwards on it.
class LowerDevice {
public:
    /// Throws InputError if the device's interface cannot carry a port. Changes nothing.
    static Link inspect(Netlink& netlink, const DeviceName& device);

    /// `channels` is the most receive queues that af_xdp has use for.
    LowerDevice(Netlink& netlink, const DeviceName& device, unsigned channels);

    /// As it is now. None if it has been removed.
    std::optional<Link> link() const { return quiet_.link(); }
    int index() const { return quiet_.as_found().index; }

    /// Has it take the frames of every VLAN, and leave their tags on.
    void carry_vlans();

    /// Has it take frames for these groups and unicast addresses as well as its own. A VF gets only
    /// the groups that it names. Returns those that it refuses.
    std::vector<MacAddress> set_extra_macs(const std::vector<MacAddress>& macs);

private:
    void turn_off(Offload offload);
    bool set_extra_mac(MacAddress mac, bool wanted);
    void have_peer_segment();

    Netlink& netlink_;
    std::vector<MacAddress> extra_macs_;
    QuietLink quiet_;
};

}  // namespace hoplax::kernel
