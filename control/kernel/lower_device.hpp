#pragma once

#include "control/kernel/groups.hpp"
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

    void note_settings_in_use() { quiet_.note_settings_in_use(); }

    /// Has it take the frames of every VLAN, and leave their tags on.
    void carry_vlans();

    /// Has it take frames for these groups and unicast addresses as well as its own. A VF gets only
    /// the groups that it names. Returns those that it refuses.
    std::vector<MacAddress> set_extra_macs(const std::vector<MacAddress>& macs) {
        return extra_macs_.set(macs);
    }

    /// Keeps a socket of its driver's open, so that `give_back` is what waits for it to close.
    void close_last(int socket);

    /// What the destructor does, for another thread with its own `netlink`.
    void give_back(Netlink& netlink);

private:
    Netlink& netlink_;
    QuietLink quiet_;
    Memberships extra_macs_;
};

/// One for each port: null unless its device runs on a Linux interface. Linux takes some 100 ms to
/// let go of each, nearly all of it waiting, so they are given back side by side.
struct LowerDevices : std::vector<std::unique_ptr<LowerDevice>> {
    explicit LowerDevices(std::size_t ports) : vector(ports) {}
    LowerDevices(LowerDevices&&) = default;
    LowerDevices& operator=(LowerDevices&&) = delete;
    ~LowerDevices();
};

}  // namespace hoplax::kernel
