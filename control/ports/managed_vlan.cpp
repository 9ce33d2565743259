#include "control/ports/managed_vlan.hpp"

#include <utility>

namespace hoplax {

ManagedVlan::ManagedVlan(Netlink& netlink, Dataplane& dataplane, InterfaceIndex index,
                         VlanConfig config, const std::string& owner)
    : netlink_(netlink),
      config_(std::move(config)),
      port_(dataplane.port(config_.parent)),
      parent_(dataplane.tables().interfaces[interface_of(config_.parent)]),
      interface_(netlink, dataplane, index, config_.name, owner) {
    interface_.twin().set_carrier(false);
    follow();
    if (const int error = kernel::set_enabled(netlink, interface_.twin().index(), true)) {
        throw Failure("cannot set up the interface {}: {}", config_.name, error_text(error));
    }
    reconfigure(config_);
}

void ManagedVlan::reconfigure(VlanConfig next) {
    config_ = std::move(next);
    interface_.state().priority = config_.priority;
    follow();
    interface_.configure(config_);
}

void ManagedVlan::follow() {
    const auto twin = interface_.follow();
    interface_.state().enabled = twin && twin->enabled;
    if (!twin) {
        return;
    }
    interface_.state().mac = parent_.mac.load();
    if (twin->mac != parent_.mac.load()) {
        kernel::set_mac(netlink_, twin->index, parent_.mac);
    }
    follow_mtu(*twin);
    if (twin->carrier != port_.up) {
        interface_.twin().set_carrier(port_.up);
        kernel::find_link(netlink_, twin->index);  // asking makes Linux act on it now
    }
}

/// One that `ip link` has set holds until the plan changes.
void ManagedVlan::follow_mtu(const kernel::Link& twin) {
    const std::uint16_t most = parent_.mtu;
    const std::uint16_t planned = std::min(config_.mtu.value_or(most), most);
    const auto mtu = std::exchange(planned_mtu_, planned) != planned
                         ? planned
                         : static_cast<std::uint16_t>(std::min<std::uint32_t>(twin.mtu, most));
    interface_.state().mtu = mtu;
    if (twin.mtu != mtu) {
        kernel::set_mtu(netlink_, twin.index, mtu);
    }
}

}  // namespace hoplax
