#pragma once

#include "control/ports/device_supervisor.hpp"
#include "control/ports/twin_interface.hpp"

namespace hoplax {

/// A [[port]] with a device. It keeps the device, its twin and the workers agreed on MAC, MTU, link
/// state and speed, and gives its queue and its circuits their settings.
class ManagedPort {
public:
    /// `lower_device` is null unless the device runs on a Linux interface. `owner` is as for
    /// kernel::Twin.
    ManagedPort(Netlink& netlink, Dataplane& dataplane, PortIndex index, PortConfig config,
                std::unique_ptr<kernel::LowerDevice>& lower_device, const std::string& owner);

    /// Takes up the keys that can change under traffic.
    void reconfigure(PortConfig next);

    /// Takes up any change to the device or the twin.
    void follow();

    /// Looks after a device of which Linux tells nothing. Returns whether to call `follow`.
    bool poll();

    /// Has the device take the frames that these interfaces want, which are its own and its VLANs',
    /// and those of the groups that are `routed` from them. `joined` has their twins' groups.
    void listen_for(const std::vector<const TwinInterface*>& interfaces,
                    const kernel::GroupsByLink& joined, const std::vector<MacAddress>& routed);

    /// DPDK closes one device after another. This leaves the slow part to the lower device.
    void prepare_to_close();

    /// Gives the workers its circuits in `config`. If that throws, they are as they were.
    void set_circuits(const Config& config);

    /// While this is on, no packet counts as expired or stale, also in its circuits in `config`.
    void suspend_expiry(bool suspended, const Config& config);

    /// Tells the operator of trouble that the counters show.
    void advise();

    PortIndex index() const { return index_; }
    const PortConfig& config() const { return config_; }
    TwinInterface& interface() { return interface_; }
    const DeviceSupervisor& supervisor() const { return supervisor_; }
    const Carrier& carrier() const { return carrier_; }

private:
    void set_up_twin();
    void follow_mtu(const kernel::Link& twin, const std::optional<kernel::Link>& lower);
    void follow_mac(const kernel::Link& twin, const std::optional<kernel::Link>& lower);
    void follow_switch(bool enabled);
    void follow_carrier();
    bool set_device_mtu(std::uint32_t mtu);
    void apply_queue_settings();

    Port& port() const { return dataplane_.port(index_); }
    Interface& state() const { return interface_.state(); }
    int twin_index() const { return interface_.twin().index(); }

    Netlink& netlink_;
    Dataplane& dataplane_;
    PortIndex index_;
    PortConfig config_;
    TwinInterface interface_;
    std::unique_ptr<kernel::LowerDevice>& lower_device_;
    DeviceSupervisor supervisor_;
    Carrier carrier_;
    bool advised_on_segments_ = false;
    bool expiry_suspended_ = false;
};

/// The settings that a port's scheduler gets, on a link of this `speed`.
sched::Settings queue_settings(const PortConfig& config, std::optional<Rate> speed);
/// The same for its circuits.
std::vector<CircuitPlan> circuit_plans(const Config& config, PortIndex port);

}  // namespace hoplax
