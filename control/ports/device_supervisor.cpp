#include "control/ports/device_supervisor.hpp"

#include <utility>

#include "control/service_manager.hpp"
#include "os/log.hpp"

namespace hoplax {

using namespace std::chrono_literals;

DeviceSupervisor::DeviceSupervisor(Netlink& netlink, Dataplane& dataplane, PortIndex index,
                                   std::unique_ptr<kernel::LowerDevice>& lower_device)
    : netlink_(netlink), dataplane_(dataplane), index_(index), lower_device_(lower_device) {
    keep_linux_quiet();
    if (lower_device_ && !port().plan.vlans.empty()) {
        lower_device_->carry_vlans();
    }
}

void DeviceSupervisor::follow() {
    port().plan.device.interface.empty() ? follow_nic() : follow_lower_device();
}

void DeviceSupervisor::change(const std::function<void(Device&)>& action) {
    const Clock::time_point start = Clock::now();
    try {
        dataplane_.change_device(index_, action);
    } catch (const std::exception& error) {
        note_failure(error.what());
    }
    // A VF waits 10 s for a PF that is stuck. That is no hang, and must leave time for other work.
    service_manager::notify("WATCHDOG=1");
    next_try_ = Clock::now() + 1s + 4 * (Clock::now() - start);
}

void DeviceSupervisor::note_failure(const std::string& failure) {
    if (std::exchange(last_failure_, failure) != failure) {
        log::error("{}", failure);
    }
}

void DeviceSupervisor::follow_nic() {
    const std::string& name = port().plan.name;
    const Driver::Event event = port().device.poll();
    if (event == Driver::Event::reset) {
        log::warning("port {}: its device asks to be reset", name);
        ++resets_;
        change(&Device::reset);
    } else if (event == Driver::Event::removal) {
        log::warning("port {}: its device is being removed; waiting for it to return", name);
        change(&Device::close);
    } else if (!port().device.is_open() && Clock::now() >= next_try_) {
        change(&Device::open);
    } else {
        return;
    }
    if (port().device.is_open()) {
        last_failure_.clear();
        log::info("port {}: its device runs again", name);
    }
    try {
        keep_linux_quiet();
    } catch (const std::exception& error) {
        note_failure(error.what());
    }
}

/// mlx5 leaves Linux an interface with the port's own MAC, which would speak for it too.
void DeviceSupervisor::keep_linux_quiet() {
    shared_.reset();
    const std::optional<int> index = port().device.linux_link();
    const auto link = index ? kernel::find_link(netlink_, *index) : std::nullopt;
    if (!link) {
        return;
    }
    shared_.emplace(netlink_, *link);
    for (const kernel::Address& address : kernel::addresses_of(netlink_, link->index)) {
        log::warning("port {}: {} is the same NIC, and no longer gets frames for its address {}",
                     port().plan.name, link->name, address.prefix.text());
    }
}

/// The interface under a virtual port may be removed, and another may come in its name.
void DeviceSupervisor::follow_lower_device() {
    const PortPlan& plan = port().plan;
    if (lower_device_ && !lower_device_->link()) {
        log::warning("port {}: {} is gone; waiting for it to return", plan.name,
                     plan.device.interface);
        change(&Device::close);
        lower_device_.reset();
    }
    const auto found =
        lower_device_ ? std::nullopt : kernel::find_link(netlink_, plan.device.interface);
    if (!found || found == refused_lower_device_) {
        return;
    }
    try {
        lower_device_ = std::make_unique<kernel::LowerDevice>(netlink_, plan.device, plan.channels);
        if (!plan.vlans.empty()) {
            lower_device_->carry_vlans();
        }
        // As it was, so that the neighbours notice nothing.
        const Interface& interface = dataplane_.tables().interfaces[interface_of(index_)];
        kernel::set_mac(netlink_, found->index, interface.mac);
        kernel::set_mtu(netlink_, found->index, interface.mtu);
        refused_by_lower_device_ = lower_device_->set_extra_macs(extra_macs_);
        dataplane_.change_device(index_, &Device::open);
        kernel::set_enabled(netlink_, found->index, port().enabled);
    } catch (const std::exception& error) {
        lower_device_.reset();
        refused_lower_device_ = kernel::find_link(netlink_, found->index);
        log::error("port {}: {}", plan.name, error.what());
    }
}

void DeviceSupervisor::set_extra_macs(std::vector<MacAddress> macs) {
    if (macs == extra_macs_) {
        return;
    }
    extra_macs_ = std::move(macs);
    if (lower_device_) {
        refused_by_lower_device_ = lower_device_->set_extra_macs(extra_macs_);
    } else if (port().plan.device.kind == DeviceName::Kind::pci) {  // no other filters frames
        port().device.set_extra_macs(extra_macs_);
    }
}

const std::vector<MacAddress>& DeviceSupervisor::refused_macs() const {
    return lower_device_ ? refused_by_lower_device_ : port().device.refused_macs();
}

}  // namespace hoplax
