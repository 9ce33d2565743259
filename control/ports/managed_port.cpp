#include "control/ports/managed_port.hpp"

#include <set>
#include <utility>

#include "control/kernel/ethtool.hpp"
#include "os/log.hpp"

namespace hoplax {

using namespace std::chrono_literals;

namespace {

/// The link's `speed` sizes a queue that has no rate.
sched::Settings for_workers(sched::Settings settings, std::optional<Rate> speed) {
    settings.limit = limit_at(settings.limit, settings.rate ? settings.rate : speed);
    settings.lead = 20us;  // a few rounds of a busy worker
    return settings;
}

void ignore_expiry(sched::Settings& settings) {
    settings.stale_after.reset();
    if (settings.discards_expired()) {
        settings.discard = sched::Discard::never;
    }
}

}  // namespace

sched::Settings queue_settings(const PortConfig& config, std::optional<Rate> speed) {
    sched::Settings settings = config.queue;
    settings.rate = config.rate_is_auto ? speed : settings.rate;
    return for_workers(settings, speed);
}

std::vector<CircuitPlan> circuit_plans(const Config& config, PortIndex port) {
    const std::span circuits = config.circuits_of(port);
    const std::size_t first = circuits.data() - config.circuits.data();
    std::vector<CircuitPlan> plans;
    plans.reserve(circuits.size());
    for (const CircuitConfig& circuit : circuits) {
        plans.push_back({circuit.name, circuit.interface,
                         circuit.parent ? std::optional(*circuit.parent - first) : std::nullopt,
                         circuit.to, circuit.from, circuit.is_whole_vlan,
                         for_workers(circuit.queue, std::nullopt)});
    }
    return plans;
}

ManagedPort::ManagedPort(Netlink& netlink, Dataplane& dataplane, PortIndex index, PortConfig config,
                         std::unique_ptr<kernel::LowerDevice>& lower_device,
                         const std::string& owner)
    : netlink_(netlink),
      dataplane_(dataplane),
      index_(index),
      config_(std::move(config)),
      interface_(netlink, dataplane, interface_of(index), config_.name, owner),
      lower_device_(lower_device),
      supervisor_(netlink, dataplane, index, lower_device) {
    set_up_twin();
    reconfigure(config_);
}

void ManagedPort::reconfigure(PortConfig next) {
    config_ = std::move(next);
    interface_.configure(config_);
    apply_queue_settings();
}

void ManagedPort::follow() {
    const auto twin = interface_.follow();
    supervisor_.follow();
    if (twin) {
        const auto lower = lower_device_ ? lower_device_->link() : std::nullopt;
        follow_mtu(*twin, lower);
        follow_mac(*twin, lower);
    }
    follow_switch(twin && twin->enabled);
    if (lower_device_) {
        lower_device_->note_settings_in_use();
    }
    follow_carrier();
    apply_queue_settings();
}

bool ManagedPort::poll() {
    if (!config_.device.interface.empty()) {
        return false;
    }
    supervisor_.follow();
    return port().device.carrier() != carrier_ || port().device.mac() != state().mac.load();
}

void ManagedPort::listen_for(const std::vector<const TwinInterface*>& interfaces,
                             const kernel::GroupsByLink& joined,
                             const std::vector<MacAddress>& routed) {
    std::vector<MacAddress> macs;
    std::set<MacAddress> seen;
    const auto add = [&](const std::vector<MacAddress>& more) {
        std::ranges::copy_if(more, std::back_inserter(macs),
                             [&](MacAddress mac) { return seen.insert(mac).second; });
    };
    // A VF has few places, and the router's own groups come before the routed ones.
    for (const TwinInterface* one : interfaces) {
        add(one->state().is_bridged ? std::vector{any_station} : one->virtual_macs());
    }
    for (const TwinInterface* one : interfaces) {
        add(joined.at(one->twin().index()));
    }
    add(routed);
    supervisor_.set_extra_macs(std::move(macs));
}

void ManagedPort::prepare_to_close() {
    const Device& device = port().device;
    for (std::uint16_t queue = 0;
         lower_device_ && device.is_open() && queue < device.layout().receive_queues; ++queue) {
        if (const auto socket = device.wake_fd(queue)) {
            lower_device_->close_last(*socket);
        }
    }
}

void ManagedPort::suspend_expiry(bool suspended, const Config& config) {
    if (std::exchange(expiry_suspended_, suspended) != suspended) {
        apply_queue_settings();
        set_circuits(config);
    }
}

void ManagedPort::apply_queue_settings() {
    const sched::Settings& present = port().plan.queue;
    sched::Settings settings = queue_settings(config_, carrier_.speed);
    settings.capacity = present.capacity;
    settings.limit = std::min(settings.limit, settings.capacity);
    if (expiry_suspended_) {
        ignore_expiry(settings);
    }
    if (settings != present) {
        dataplane_.set_queue(index_, settings);
    }
}

void ManagedPort::set_circuits(const Config& config) {
    std::vector<CircuitPlan> plans = circuit_plans(config, index_);
    if (expiry_suspended_) {
        for (CircuitPlan& plan : plans) {
            ignore_expiry(plan.queue);
        }
    }
    if (plans != dataplane_.circuit_plans(index_)) {
        dataplane_.set_circuits(index_, std::move(plans));
    }
}

void ManagedPort::set_up_twin() {
    const auto lower = lower_device_ ? lower_device_->link() : std::nullopt;
    const std::uint16_t mtu = port().plan.mtu;
    state().mac = lower ? lower->mac : port().device.mac();
    state().mtu = mtu;
    const auto require = [&](int error) {
        if (error != 0) {
            throw Failure("cannot set up the interface {}: {}", config_.name, error_text(error));
        }
    };
    interface_.twin().set_carrier(false);
    if (kernel::find_link(netlink_, twin_index()).value_or(kernel::Link()).mac !=
        state().mac.load()) {
        require(kernel::set_mac(netlink_, twin_index(), state().mac));  // it forgets neighbours
    }
    require(kernel::set_mtu(netlink_, twin_index(), mtu));
    require(kernel::set_enabled(netlink_, twin_index(), true));
}

void ManagedPort::follow_mtu(const kernel::Link& twin, const std::optional<kernel::Link>& lower) {
    const std::uint32_t wanted = twin.mtu == state().mtu && lower ? lower->mtu : twin.mtu;
    if (wanted == state().mtu) {
        return;
    }
    if (wanted <= BufferKind::of(port().plan).most_mtu() && set_device_mtu(wanted)) {
        state().mtu = static_cast<std::uint16_t>(wanted);
    } else {
        log::warning(
            "port {}: the MTU stays {}, as the device or its buffers cannot take {}; set "
            "`mtu` in the configuration, and restart",
            config_.name, state().mtu.load(), wanted);
        set_device_mtu(state().mtu);
    }
    kernel::set_mtu(netlink_, twin_index(), state().mtu);
}

bool ManagedPort::set_device_mtu(std::uint32_t mtu) {
    if (!config_.device.interface.empty()) {
        return !lower_device_ || kernel::set_mtu(netlink_, lower_device_->index(), mtu) == 0;
    }
    bool taken = false;
    supervisor_.change(
        [&](Device& device) { taken = device.set_mtu(static_cast<std::uint16_t>(mtu)); });
    return taken;
}

void ManagedPort::follow_mac(const kernel::Link& twin, const std::optional<kernel::Link>& lower) {
    const MacAddress own = state().mac;
    const MacAddress of_device =
        config_.device.interface.empty() ? port().device.mac() : (lower ? lower->mac : own);
    const MacAddress wanted = twin.mac == own ? of_device : twin.mac;
    if (wanted == own) {
        return;
    }
    bool taken = true;
    if (wanted == of_device) {
        log::info("port {}: its device now has the MAC address {}", config_.name, wanted.text());
    } else if (config_.device.interface.empty()) {
        supervisor_.change([&](Device& device) { taken = device.set_mac(wanted); });
    } else if (lower) {
        taken = kernel::set_mac(netlink_, lower->index, wanted) == 0;
    }
    if (taken) {
        state().mac = wanted;
    } else {
        log::warning("port {}: the device refuses the MAC address {}", config_.name, wanted.text());
    }
    // Even setting the same one makes Linux forget neighbours.
    if (twin.mac != state().mac.load()) {
        kernel::set_mac(netlink_, twin_index(), state().mac);
    }
}

void ManagedPort::follow_switch(bool enabled) {
    if (port().enabled.exchange(enabled) == enabled) {
        return;
    }
    if (lower_device_) {
        kernel::set_enabled(netlink_, lower_device_->index(), enabled);
    } else if (config_.device.kind == DeviceName::Kind::pci) {
        supervisor_.change([&](Device& device) { device.set_link(enabled); });
    }
}

void ManagedPort::follow_carrier() {
    Carrier now;
    if (config_.device.interface.empty()) {
        now = port().device.carrier();
    } else if (const auto lower = lower_device_ ? lower_device_->link() : std::nullopt;
               lower && lower->carrier) {
        now = {true, kernel::link_speed(*lower)};
    }
    const bool up = now.present && port().enabled;
    if (port().up.exchange(up) != up) {
        log::info("port {} is {}", config_.name, up ? "up" : "down");
    }
    if (std::exchange(carrier_, now) != now) {
        interface_.twin().set_carrier(now.present);
        // Asking makes Linux act on it now, not within a second.
        kernel::find_link(netlink_, twin_index());
    }
}

void ManagedPort::advise() {
    if (lower_device_ && !advised_on_segments_ &&
        dataplane_.status(index_).counts[DropReason::unsegmented] != 0) {
        advised_on_segments_ = true;
        log::warning(
            "port {}: TCP segments arrive above the MTU, and are dropped; on the peer of "
            "{}, run `ethtool -K INTERFACE tso off gso off`",
            config_.name, config_.device.interface);
    }
}

}  // namespace hoplax
