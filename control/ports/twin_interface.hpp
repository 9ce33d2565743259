#pragma once

#include "control/config/config.hpp"
#include "control/kernel/netlink.hpp"
#include "control/kernel/twin.hpp"
#include "dataplane/runtime/dataplane.hpp"

namespace hoplax {

/// An interface with its Linux twin: gives both their settings.
class TwinInterface {
public:
    TwinInterface(Netlink& netlink, Dataplane& dataplane, InterfaceIndex index, std::string name);

    /// Takes up the addresses, rules, policing and stripping.
    void configure(const PortConfig& config);

    /// For when the twin has been deleted.
    void give_up();

    const kernel::Twin& twin() const { return twin_; }

private:
    void set_addresses(const std::vector<Prefix>& addresses);

    Netlink& netlink_;
    Dataplane& dataplane_;
    std::string name_;
    Interface& interface_;
    kernel::Twin twin_;
    std::vector<Prefix> addresses_;
    bool is_deleted_ = false;
};

}  // namespace hoplax
