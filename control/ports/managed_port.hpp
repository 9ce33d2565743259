#pragma once

#include <set>

#include "control/ports/port_link.hpp"
#include "control/ports/twin_interface.hpp"

namespace hoplax {

/// A [[port]] with a device: its link, its interface, and the settings of its queue.
class ManagedPort {
public:
    /// `owner` is as for kernel::Twin.
    ManagedPort(Netlink& netlink, Dataplane& dataplane, PortIndex index, PortConfig config,
                std::unique_ptr<kernel::Underlay>& underlay, const std::string& owner);

    /// Takes up the keys that can change under traffic.
    void reconfigure(PortConfig next);

    /// Takes up any change to the device or the twin.
    void follow();

    /// Has the device take the frames that these interfaces want, which are its own and its VLANs',
    /// and those of the `groups`. Linux does not announce all changes to that, so call it often.
    void listen_for(const std::vector<const TwinInterface*>& interfaces,
                    std::set<MacAddress> groups);

    /// While this is on, no packet counts as expired or stale.
    void suspend_expiry(bool suspended);

    PortIndex index() const { return index_; }
    const PortConfig& config() const { return config_; }
    TwinInterface& interface() { return interface_; }
    PortLink& link() { return link_; }
    const PortLink& link() const { return link_; }

private:
    void apply_queue_settings();

    Dataplane& dataplane_;
    PortIndex index_;
    PortConfig config_;
    TwinInterface interface_;
    PortLink link_;
    bool expiry_suspended_ = false;
};

/// The settings that a port's scheduler gets, on a link of this `speed`.
sched::Settings queue_settings(const PortConfig& config, std::optional<Rate> speed);

}  // namespace hoplax
