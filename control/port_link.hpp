#pragma once

#include <memory>

#include "control/config/config.hpp"
#include "control/event_loop.hpp"
#include "control/kernel/twin.hpp"
#include "control/kernel/underlay.hpp"
#include "dataplane/runtime/dataplane.hpp"

namespace hoplax {

/// Joins a port to its Linux twin: carries frames between them, and keeps the twin, the device
/// and the workers agreed on MAC, MTU, link state and speed.
class PortLink {
public:
    /// `underlay` is null unless the device runs on a Linux interface.
    PortLink(EventLoop& loop, Netlink& netlink, Dataplane& dataplane, PortIndex index,
             PortConfig config, std::unique_ptr<kernel::Underlay>& underlay);

    /// Takes up any change on either side.
    void follow();

    /// What the port's [[mark]] rules and policing need.
    std::unique_ptr<Edge> make_edge(const PortConfig& config) const;

    /// Takes up the keys that can change under traffic.
    void reconfigure(PortConfig next, std::unique_ptr<Edge> edge);

    void give_to_linux(PuntReason kind, std::span<const std::uint8_t> frame);

    /// While this is on, no packet counts as expired.
    void suspend_expiry(bool suspended);

    /// Tells the operator of trouble that the counters show.
    void advise();

    const PortConfig& config() const { return config_; }
    int twin_index() const { return twin_.index(); }
    const Carrier& carrier() const { return carrier_; }

private:
    void set_up_twin();
    void take_from_linux();
    bool is_own_control_traffic(std::span<std::uint8_t> frame) const;
    void follow_mtu(const kernel::Link& twin, const std::optional<kernel::Link>& under);
    void follow_mac(const kernel::Link& twin, const std::optional<kernel::Link>& under);
    void follow_interface();
    void follow_switch(bool enabled);
    void follow_carrier();
    void apply_queue();
    bool set_device_mtu(std::uint32_t mtu);
    Port& port() const { return dataplane_.port(index_); }

    Netlink& netlink_;
    Dataplane& dataplane_;
    PortIndex index_;
    PortConfig config_;
    std::unique_ptr<kernel::Underlay>& underlay_;
    Interface& state_;
    kernel::Twin twin_;
    Carrier carrier_;
    bool expiry_suspended_ = false;
    /// The last one that could not be taken over, so that it is tried only once.
    std::optional<kernel::Link> refused_;
    bool advised_on_segments_ = false;
    EventLoop::Watch twin_watch_;
};

/// The settings that a port's scheduler gets, on a link of this `speed`.
sched::Settings queue_settings(const PortConfig& config, std::optional<Rate> speed);

}  // namespace hoplax
