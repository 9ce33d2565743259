#pragma once

#include "control/config/config.hpp"
#include "control/event_loop.hpp"
#include "control/kernel/netlink.hpp"
#include "control/kernel/twin.hpp"
#include "dataplane/runtime/dataplane.hpp"

namespace hoplax {

/// An interface with its Linux twin: gives both their settings, and carries frames between them.
class TwinInterface {
public:
    TwinInterface(EventLoop& loop, Netlink& netlink, Dataplane& dataplane, InterfaceIndex index,
                  std::string name);

    /// Takes up the addresses, rules, policing and stripping.
    void configure(const PortConfig& config);

    void give_to_linux(PuntReason reason, std::span<const std::uint8_t> frame);

    /// For when the twin has been deleted.
    void give_up();

    const kernel::Twin& twin() const { return twin_; }

private:
    void set_addresses(const std::vector<Prefix>& addresses);
    void take_from_linux();
    bool is_own_control_traffic(std::span<std::uint8_t> frame) const;

    Netlink& netlink_;
    Dataplane& dataplane_;
    InterfaceIndex index_;
    std::string name_;
    Interface& interface_;
    kernel::Twin twin_;
    std::vector<Prefix> addresses_;
    EventLoop::Watch twin_watch_;
};

}  // namespace hoplax
