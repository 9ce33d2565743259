#include "control/ports/port_link.hpp"

#include <utility>

#include "control/kernel/ethtool.hpp"
#include "os/log.hpp"

namespace hoplax {

PortLink::PortLink(Netlink& netlink, Dataplane& dataplane, PortIndex index,
                   const PortConfig& config, const kernel::Twin& twin,
                   std::unique_ptr<kernel::Underlay>& underlay)
    : netlink_(netlink),
      dataplane_(dataplane),
      index_(index),
      config_(config),
      twin_(twin),
      underlay_(underlay),
      interface_(dataplane.tables().interfaces[interface_of(index)]),
      keeper_(netlink, dataplane, index, underlay) {
    set_up_twin();
}

void PortLink::set_up_twin() {
    const auto under = underlay_ ? underlay_->link() : std::nullopt;
    const std::uint16_t mtu = port().plan.mtu;
    if (mtu > BufferKind::of(port().plan).most_mtu()) {
        throw InputError("{}: the MTU is {}, but {} can take no more than {}; set `mtu`",
                         config_.where, mtu, config_.device.text,
                         BufferKind::of(port().plan).most_mtu());
    }
    interface_.mac = under ? under->mac : port().device.mac();
    interface_.mtu = mtu;
    const auto require = [&](int error) {
        if (error != 0) {
            throw Failure("cannot set up the interface {}: {}", config_.name, error_text(error));
        }
    };
    twin_.set_carrier(false);
    if (kernel::find_link(netlink_, twin_.index()).value_or(kernel::Link()).mac !=
        interface_.mac.load()) {
        require(kernel::set_mac(netlink_, twin_.index(), interface_.mac));  // it forgets neighbours
    }
    require(kernel::set_mtu(netlink_, twin_.index(), mtu));
    require(kernel::set_enabled(netlink_, twin_.index(), true));
}

bool PortLink::follow() {
    const auto twin = kernel::find_link(netlink_, twin_.index());
    keeper_.follow();
    if (twin) {
        const auto under = underlay_ ? underlay_->link() : std::nullopt;
        follow_mtu(*twin, under);
        follow_mac(*twin, under);
    }
    follow_switch(twin && twin->enabled);
    follow_carrier();
    return twin.has_value();
}

void PortLink::follow_mtu(const kernel::Link& twin, const std::optional<kernel::Link>& under) {
    const std::uint32_t wanted = twin.mtu == interface_.mtu && under ? under->mtu : twin.mtu;
    if (wanted == interface_.mtu) {
        return;
    }
    if (wanted <= BufferKind::of(port().plan).most_mtu() && set_device_mtu(wanted)) {
        interface_.mtu = static_cast<std::uint16_t>(wanted);
    } else {
        log::warning(
            "port {}: the MTU stays {}, as the device or its buffers cannot take {}; set "
            "`mtu` in the configuration, and restart",
            config_.name, interface_.mtu.load(), wanted);
        set_device_mtu(interface_.mtu);
    }
    kernel::set_mtu(netlink_, twin_.index(), interface_.mtu);
}

bool PortLink::set_device_mtu(std::uint32_t mtu) {
    if (!config_.device.interface.empty()) {
        return !underlay_ || kernel::set_mtu(netlink_, underlay_->index(), mtu) == 0;
    }
    bool taken = false;
    keeper_.change(
        [&](Device& device) { taken = device.set_mtu(static_cast<std::uint16_t>(mtu)); });
    return taken;
}

void PortLink::follow_mac(const kernel::Link& twin, const std::optional<kernel::Link>& under) {
    const MacAddress own = interface_.mac;
    const MacAddress of_device =
        config_.device.interface.empty() ? port().device.mac() : (under ? under->mac : own);
    const MacAddress wanted = twin.mac == own ? of_device : twin.mac;
    if (wanted == own) {
        return;
    }
    bool taken = true;
    if (wanted == of_device) {
        log::info("port {}: its device now has the MAC address {}", config_.name, wanted.text());
    } else if (config_.device.interface.empty()) {
        keeper_.change([&](Device& device) { taken = device.set_mac(wanted); });
    } else if (under) {
        taken = kernel::set_mac(netlink_, under->index, wanted) == 0;
    }
    if (taken) {
        interface_.mac = wanted;
    } else {
        log::warning("port {}: the device refuses the MAC address {}", config_.name, wanted.text());
    }
    // Even setting the same one makes Linux forget neighbours.
    if (twin.mac != interface_.mac.load()) {
        kernel::set_mac(netlink_, twin_.index(), interface_.mac);
    }
}

void PortLink::follow_switch(bool enabled) {
    if (port().enabled.exchange(enabled) == enabled) {
        return;
    }
    if (underlay_) {
        kernel::set_enabled(netlink_, underlay_->index(), enabled);
    } else if (config_.device.kind == DeviceName::Kind::pci) {
        keeper_.change([&](Device& device) { device.set_link(enabled); });
    }
}

void PortLink::follow_carrier() {
    Carrier now;
    if (config_.device.interface.empty()) {
        now = port().device.carrier();
    } else if (const auto under = underlay_ ? underlay_->link() : std::nullopt;
               under && under->carrier) {
        // Software devices make a speed up, except those that stand on physical ones.
        const bool real = under->kind.empty() || under->kind == "vlan" || under->kind == "bond";
        now = {true, real ? kernel::link_speed(under->name) : std::nullopt};
    }
    const bool up = now.present && port().enabled;
    if (port().up.exchange(up) != up) {
        log::info("port {} is {}", config_.name, up ? "up" : "down");
    }
    if (std::exchange(carrier_, now) != now) {
        twin_.set_carrier(now.present);
        // Asking makes Linux act on it now, not within a second.
        kernel::find_link(netlink_, twin_.index());
    }
}

void PortLink::advise() {
    if (underlay_ && !advised_on_segments_ &&
        dataplane_.status(index_).counts[DropReason::unsegmented] != 0) {
        advised_on_segments_ = true;
        log::warning(
            "port {}: TCP segments arrive above the MTU, and are dropped; on the peer of "
            "{}, run `ethtool -K INTERFACE tso off gso off`",
            config_.name, config_.device.interface);
    }
}

}  // namespace hoplax
