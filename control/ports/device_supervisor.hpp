#pragma once

#include <chrono>

#include "control/kernel/lower_device.hpp"
#include "dataplane/runtime/dataplane.hpp"

namespace hoplax {

/// Keeps a port's device running: over a reset, and when it is removed and comes back.
class DeviceSupervisor {
public:
    /// `lower_device` is null unless the device runs on a Linux interface.
    DeviceSupervisor(Netlink& netlink, Dataplane& dataplane, PortIndex index,
                     std::unique_ptr<kernel::LowerDevice>& lower_device);

    /// Takes up what has happened to the device.
    void follow();

    /// Calls `action` while no worker uses the device. If that fails, the device is opened anew.
    void change(const std::function<void(Device&)>& action);

    /// Has the device take frames for these groups and unicast addresses as well as its own.
    void set_extra_macs(std::vector<MacAddress> macs);

    /// Those that it may not get.
    const std::vector<MacAddress>& refused_macs() const;
    std::uint64_t resets() const { return resets_; }

private:
    using Clock = std::chrono::steady_clock;

    void follow_nic();
    void follow_lower_device();
    void keep_linux_quiet();
    void note_failure(const std::string& failure);
    Port& port() const { return dataplane_.port(index_); }

    Netlink& netlink_;
    Dataplane& dataplane_;
    PortIndex index_;
    std::unique_ptr<kernel::LowerDevice>& lower_device_;
    /// Linux's own interface for a NIC that it shares with DPDK.
    std::optional<kernel::QuietLink> shared_;
    std::vector<MacAddress> extra_macs_;
    std::vector<MacAddress> refused_by_lower_device_;
    /// The last one that could not be taken over, so that it is tried only once.
    std::optional<kernel::Link> refused_lower_device_;
    Clock::time_point next_try_;
    std::string last_failure_;
    std::uint64_t resets_ = 0;
};

}  // namespace hoplax
