#include "control/ports/port_set.hpp"

#include "control/planning.hpp"

namespace hoplax {

PortSet::LowerDevices PortSet::take_lower_devices(const Config& config, Netlink& netlink) {
    check_against_machine(config, netlink);
    LowerDevices lower_devices(config.ports.size());
    for (std::size_t i = 0; i < lower_devices.size(); ++i) {
        const PortConfig& port = config.ports[i];
        if (port.device.interface.empty()) {
            continue;
        }
        lower_devices[i] = std::make_unique<kernel::LowerDevice>(
            netlink, port.device, std::max<std::size_t>(config.cores.size(), 1));
        if (port.mtu && kernel::set_mtu(netlink, lower_devices[i]->index(), *port.mtu) != 0) {
            throw InputError("{}: {} refuses an MTU of {}", port.where, port.device.interface,
                             *port.mtu);
        }
    }
    return lower_devices;
}

PortSet::PortSet(Netlink& netlink, Dataplane& dataplane, const Config& config,
                 LowerDevices& lower_devices)
    : dataplane_(dataplane), routed_groups_(config.ports.size()) {
    std::vector<std::string> wanted;
    std::ranges::transform(config.interfaces(), std::back_inserter(wanted), &InterfaceConfig::name);
    kernel::Twin::remove_orphans(netlink, config.socket, wanted);
    for (const PortConfig& port : config.ports) {
        const auto index = static_cast<PortIndex>(ports_.size());
        interfaces_.push_back(
            &ports_
                 .emplace_back(netlink, dataplane, index, port, lower_devices[index], config.socket)
                 .interface());
    }
    for (const VlanConfig& vlan : config.vlans) {
        const auto index = static_cast<InterfaceIndex>(interfaces_.size());
        interfaces_.push_back(
            &vlans_.emplace_back(netlink, dataplane, index, vlan, config.socket).interface());
    }
}

void PortSet::reconfigure(const Config& config) {
    for (std::size_t i = 0; i < ports_.size(); ++i) {
        ports_[i].reconfigure(config.ports[i]);
    }
    for (std::size_t i = 0; i < vlans_.size(); ++i) {
        vlans_[i].reconfigure(config.vlans[i]);
    }
}

bool PortSet::follow() {
    bool has_come_up = false;
    for (std::size_t index = 0; index < ports_.size(); ++index) {
        const Port& state = dataplane_.port(static_cast<PortIndex>(index));
        const bool was_up = state.up;
        ports_[index].follow();
        has_come_up |= state.up && !was_up;
    }
    std::ranges::for_each(vlans_, &ManagedVlan::follow);
    return has_come_up;
}

void PortSet::follow_upper_links(const std::vector<kernel::Link>& links) {
    for (TwinInterface* interface : interfaces_) {
        interface->follow_upper_links(links);
    }
    listen();
}

void PortSet::poll(const std::vector<MulticastRoute>& routes) {
    routed_groups_.assign(ports_.size(), {});
    for (const MulticastRoute& route : routes) {
        routed_groups_[interfaces_[index_of(route.in)]->state().port].insert(
            mac_of_group(route.group));
    }
    listen();
    for (ManagedPort& port : ports_) {
        port.advise();
    }
}

void PortSet::listen() {
    for (std::size_t port = 0; port < ports_.size(); ++port) {
        std::vector<const TwinInterface*> its;
        std::ranges::copy_if(
            interfaces_, std::back_inserter(its),
            [port](const TwinInterface* one) { return one->state().port == port; });
        ports_[port].listen_for(its, routed_groups_[port]);
    }
}

std::vector<std::string> PortSet::names() const {
    std::vector<std::string> all;
    std::ranges::transform(interfaces_, std::back_inserter(all), &TwinInterface::name);
    return all;
}

std::vector<int> PortSet::twins() const {
    std::vector<int> all;
    for (const TwinInterface* interface : interfaces_) {
        all.push_back(interface->twin().index());
    }
    return all;
}

const Interface& PortSet::named(const std::string& name) const {
    const auto found = std::ranges::find(interfaces_, name, &TwinInterface::name);
    if (found == interfaces_.end()) {
        const std::vector<std::string> all = names();
        throw InputError("there is no port \"{}\"; {}", name,
                         suggestion(name, Node::Keys(all.begin(), all.end())));
    }
    return (*found)->state();
}

}  // namespace hoplax
