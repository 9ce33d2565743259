#include "control/ports/port_set.hpp"

#include <utility>

#include "control/kernel/ipv6_forwarding.hpp"
#include "control/planning.hpp"
#include "os/log.hpp"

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

PortSet::PortSet(Netlink& netlink, Dataplane& dataplane)
    : netlink_(netlink), dataplane_(dataplane), ipv6_forwarding_(kernel::forwards_ipv6) {}

PortSet::PortSet(Netlink& netlink, Dataplane& dataplane, const Config& config,
                 LowerDevices& lower_devices)
    : PortSet(netlink, dataplane) {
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
    kernel::QuietLink::give_back_abandoned(netlink);
    if (!config.turns_ipv6_on()) {
        kernel::Ipv6Forwarding::put_back_abandoned(netlink);
    }
}

PortSet::~PortSet() {
    try {
        std::ranges::for_each(ports_, &ManagedPort::prepare_to_close);
        std::vector<const kernel::Twin*> all;
        for (const TwinInterface* interface : interfaces_) {
            all.push_back(&interface->twin());
        }
        kernel::Twin::remove_transient(netlink_, all);
    } catch (const std::exception& error) {
        log::warning("{}; the twins go one by one", error.what());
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
    const std::uint64_t remade = twins_remade();
    bool has_come_up = false;
    for (std::size_t index = 0; index < ports_.size(); ++index) {
        const Port& state = dataplane_.port(static_cast<PortIndex>(index));
        const bool was_up = state.up;
        ports_[index].follow();
        has_come_up |= state.up && !was_up;
    }
    std::ranges::for_each(vlans_, &ManagedVlan::follow);
    return has_come_up || twins_remade() != remade;
}

std::uint64_t PortSet::twins_remade() const {
    std::uint64_t sum = 0;
    for (const TwinInterface* interface : interfaces_) {
        sum += interface->twin().generation();
    }
    return sum;
}

std::vector<std::string> PortSet::troubles() const {
    std::vector<std::string> all;
    for (const TwinInterface* interface : interfaces_) {
        if (!interface->trouble().empty()) {
            all.push_back(interface->trouble());
        }
    }
    return all;
}

void PortSet::follow_upper_links(const std::vector<kernel::Link>& links) {
    for (TwinInterface* interface : interfaces_) {
        interface->follow_upper_links(links);
    }
    read_joined_groups();
    listen();
}

bool PortSet::poll(const std::vector<MulticastRoute>& routes) {
    const auto group_of = [](const MulticastRoute& route) {
        return RoutedGroup(route.in, route.group);
    };
    const bool routes_are_new = !std::ranges::equal(routes, routed_groups_, {}, group_of);
    if (routes_are_new) {
        routed_groups_.clear();
        std::ranges::transform(routes, std::back_inserter(routed_groups_), group_of);
    }
    if ((groups_pacer_.is_due() && read_joined_groups()) || routes_are_new) {
        listen();
    }
    bool has_changed = std::ranges::any_of(interfaces_, &TwinInterface::is_due_for_a_try);
    for (ManagedPort& port : ports_) {
        has_changed |= port.poll();
        port.advise();
    }
    return has_changed;
}

/// Returns whether they have changed.
bool PortSet::read_joined_groups() {
    const auto now = groups_pacer_.timed([this] { return kernel::groups_by_link(twins()); });
    return std::exchange(joined_groups_, now) != now;
}

void PortSet::listen() {
    for (std::size_t port = 0; port < ports_.size(); ++port) {
        const auto is_its = [port](const TwinInterface* one) { return one->state().port == port; };
        std::vector<const TwinInterface*> its;
        std::ranges::copy_if(interfaces_, std::back_inserter(its), is_its);
        std::vector<MacAddress> routed;
        for (const auto& [in, group] : routed_groups_) {
            if (is_its(interfaces_[index_of(in)])) {
                routed.push_back(mac_of_group(group));
            }
        }
        std::ranges::sort(routed);  // Linux lists its routes in any order
        ports_[port].listen_for(its, joined_groups_, routed);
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
