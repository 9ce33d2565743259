#include "control/ports/twin_interface.hpp"

#include <utility>

#include "control/kernel/sysctl.hpp"
#include "control/ports/compile_policy.hpp"
#include "os/log.hpp"

namespace hoplax {

TwinInterface::TwinInterface(Netlink& netlink, Dataplane& dataplane, InterfaceIndex index,
                             std::string name, const std::string& owner)
    : netlink_(netlink),
      dataplane_(dataplane),
      name_(std::move(name)),
      interface_(dataplane.tables().interfaces[index]),
      twin_(netlink, name_, owner) {
    for (const Family family : families) {
        for (const kernel::Address& address :
             kernel::addresses_of(netlink, twin_.index(), family)) {
            if (address.is_ours) {
                addresses_.push_back(address.prefix);
            }
        }
    }
}

void TwinInterface::configure(const InterfaceConfig& config) {
    if (config.has_ipv6()) {
        enable_ipv6();
    }
    set_addresses(config.addresses);
    interface_.ingress_policy.replace(compile_policy(config, interface_.ingress_policy.get()),
                                      dataplane_.tables().rcu);
    interface_.strips = config.strip;
    interface_.timing = config.timing;
    interface_.is_edge = config.edge;
    interface_.streams_only = config.streams_only;
}

void TwinInterface::set_addresses(const std::vector<Prefix>& addresses) {
    // In before out: a link that loses its last address loses its routes.
    const auto present = kernel::addresses_of(netlink_, twin_.index(), Family::ipv6);
    for (const Prefix address : addresses) {
        if (std::ranges::count(present, address, &kernel::Address::prefix) != 0) {
            continue;  // or Linux would announce all of the twin's groups again
        }
        if (const int error = kernel::add_address(netlink_, twin_.index(), address);
            error != 0 && error != EEXIST) {
            log::error("port {}: cannot add {}: {}", name_, address.text(), error_text(error));
        }
    }
    for (const Prefix address : std::exchange(addresses_, addresses)) {
        if (std::ranges::count(addresses, address) == 0) {
            kernel::remove_address(netlink_, twin_.index(), address);
        }
    }
}

/// Like those of IPv4, its addresses then work at once, and outlast its being switched off.
void TwinInterface::enable_ipv6() const {
    for (const auto& [name, value] :
         {std::pair("accept_dad", 0), {"keep_addr_on_down", 1}, {"disable_ipv6", 0}}) {
        kernel::write_sysctl(fmt::format("ipv6/conf/{}/{}", name_, name), value);
    }
}

void TwinInterface::follow_upper_links(const std::vector<kernel::Link>& links) {
    follow_macvlans(links);
    follow_vlans(links);
}

void TwinInterface::follow_vlans(const std::vector<kernel::Link>& links) {
    VlanTable table;
    for (const kernel::Link& link : links) {
        if (link.vlan != 0 && link.parent == twin_.index()) {
            table[link.vlan] = VlanTable::of_linux;
        }
    }
    for (const auto [interface, id] : interface_.vlan == 0
                                          ? dataplane_.port(interface_.port).plan.vlans
                                          : std::vector<VlanPlan>()) {
        table[id] = interface;
    }
    if (const VlanTable* former = interface_.vlans.get();
        table != (former != nullptr ? *former : VlanTable())) {
        interface_.vlans.replace(std::make_unique<VlanTable>(table), dataplane_.tables().rcu);
    }
}

void TwinInterface::follow_macvlans(const std::vector<kernel::Link>& links) {
    const auto known = std::exchange(macvlans_, {});
    std::vector<MacAddress> macs;
    for (const kernel::Link& link : links) {
        if (!link.is_macvlan_on(twin_.index())) {
            continue;
        }
        macvlans_[link.index] = link.name;
        if (!known.contains(link.index)) {  // what is punted comes into Linux by it
            kernel::write_sysctl(fmt::format("ipv4/conf/{}/forwarding", link.name), 1);
        }
        if (link.enabled && link.carrier) {
            macs.push_back(link.mac);
        }
    }
    if (std::exchange(virtual_macs_, macs) != macs) {
        interface_.virtual_macs.replace(std::make_unique<std::vector<MacAddress>>(macs),
                                        dataplane_.tables().rcu);
    }
}

void TwinInterface::report_deleted() {
    if (!std::exchange(is_deleted_, true)) {
        log::error("port {}: its Linux twin was deleted; the port is down until a restart", name_);
    }
}

}  // namespace hoplax
