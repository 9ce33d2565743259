#include "control/ports/managed_port.hpp"

#include "control/kernel/groups.hpp"

namespace hoplax {

using namespace std::chrono_literals;

sched::Settings queue_settings(const PortConfig& config, std::optional<Rate> speed) {
    sched::Settings settings = config.queue;
    settings.rate = config.rate_is_auto ? speed : settings.rate;
    settings.lead = 20us;  // a few rounds of a busy worker
    return settings;
}

ManagedPort::ManagedPort(Netlink& netlink, Dataplane& dataplane, PortIndex index, PortConfig config,
                         std::unique_ptr<kernel::Underlay>& underlay, const std::string& owner)
    : dataplane_(dataplane),
      index_(index),
      config_(std::move(config)),
      interface_(netlink, dataplane, interface_of(index), config_.name, owner),
      link_(netlink, dataplane, index, config_, interface_.twin(), underlay) {
    reconfigure(config_);
}

void ManagedPort::reconfigure(PortConfig next) {
    config_ = std::move(next);
    interface_.configure(config_);
    apply_queue_settings();
}

void ManagedPort::follow() {
    if (!link_.follow()) {
        interface_.report_deleted();
    }
    apply_queue_settings();
}

void ManagedPort::listen_for(const std::vector<const TwinInterface*>& interfaces,
                             std::set<MacAddress> groups) {
    std::vector<MacAddress> macs;
    std::vector<int> twins;
    for (const TwinInterface* one : interfaces) {
        std::ranges::copy_if(one->virtual_macs(), std::back_inserter(macs),
                             [&](MacAddress mac) { return std::ranges::count(macs, mac) == 0; });
        twins.push_back(one->twin().index());
    }
    // A VF has few places, and the router's own groups come first.
    for (const MacAddress own : kernel::groups_of(twins)) {
        macs.push_back(own);
        groups.erase(own);
    }
    macs.insert(macs.end(), groups.begin(), groups.end());
    link_.listen_to(std::move(macs));
}

void ManagedPort::suspend_expiry(bool suspended) {
    expiry_suspended_ = suspended;
    apply_queue_settings();
}

void ManagedPort::apply_queue_settings() {
    const sched::Settings& present = dataplane_.port(index_).plan.queue;
    sched::Settings settings = queue_settings(config_, link_.carrier().speed);
    settings.capacity = present.capacity;
    if (expiry_suspended_) {
        settings.stale_after.reset();
        if (settings.discards_expired()) {
            settings.discard = sched::Discard::never;
        }
    }
    if (settings != present) {
        dataplane_.set_queue(index_, settings);
    }
}

}  // namespace hoplax
