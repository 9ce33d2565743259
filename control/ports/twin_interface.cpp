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
      interface_(dataplane.tables().interfaces[index]),
      twin_(netlink, std::move(name), owner) {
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
    set_addresses(config.addresses);
    ForwardingTables& tables = dataplane_.tables();
    std::unique_ptr<IngressPolicy> policy = compile_policy(config, tables.interfaces);
    interface_.ingress_policy.swap(policy);
    tables.rcu.synchronize();  // the former one's counts are final then
    ledger_.follow(config, policy.get());
    interface_.strips = config.strip;
    interface_.timing = config.timing;
    interface_.is_edge = config.edge;
    interface_.streams_only = config.streams_only;
}

void TwinInterface::set_addresses(std::vector<Prefix> addresses) {
    if (std::ranges::count(addresses, Family::ipv6, &Prefix::family) != 0) {
        enable_ipv6();
    }
    // In before out: a link that loses its last address loses its routes.
    const auto present = kernel::addresses_of(netlink_, twin_.index(), Family::ipv6);
    for (const Prefix address : addresses) {
        if (std::ranges::count(present, address, &kernel::Address::prefix) != 0) {
            continue;  // or Linux would announce all of the twin's groups again
        }
        if (const int error = kernel::add_address(netlink_, twin_.index(), address);
            error != 0 && error != EEXIST) {
            log::error("port {}: cannot add {}: {}", name(), address.text(), error_text(error));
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
    for (const auto& [setting, value] :
         {std::pair("accept_dad", 0), {"keep_addr_on_down", 1}, {"disable_ipv6", 0}}) {
        kernel::write_sysctl(fmt::format("ipv6/conf/{}/{}", name(), setting), value);
    }
}

void TwinInterface::follow_upper_links(const std::vector<kernel::Link>& links) {
    follow_macvlans(links);
    follow_vlans(links);
    follow_master(links);
}

/// A VRF takes only what is routed, and has a rule that brings on the detour.
void TwinInterface::follow_master(const std::vector<kernel::Link>& links) {
    const auto twin = std::ranges::find(links, twin_.index(), &kernel::Link::index);
    const auto master =
        twin == links.end() ? twin : std::ranges::find(links, twin->master, &kernel::Link::index);
    master_ = master == links.end() || master->kind == "vrf"
                  ? ""
                  : fmt::format("{} {}", master->kind, master->name);
    interface_.is_bridged = !master_.empty();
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

std::optional<kernel::Link> TwinInterface::follow() {
    auto link = twin_.link(netlink_);
    std::string trouble;
    if (!link) {
        trouble = remake();
        link = twin_.link(netlink_);
    } else if (link->name != name()) {
        // Its settings, and the configuration's routes, go by the name.
        if (const int error = twin_.take_name_back(netlink_)) {
            trouble = fmt::format("port {}: its Linux twin has been renamed {}, and {}", name(),
                                  link->name,
                                  error == EEXIST ? "another interface has taken its name"
                                                  : "cannot be renamed back: " + error_text(error));
        } else {
            log::warning("port {}: its Linux twin was renamed {}, and has its name back", name(),
                         link->name);
        }
    }
    if (std::exchange(trouble_, trouble) != trouble && !trouble.empty()) {
        log::error("{}", trouble);
    }
    return link;
}

/// Returns why it cannot be done.
std::string TwinInterface::remake() {
    const auto lack = [this](std::string_view cause) {
        return fmt::format("port {} is down: its Linux twin is gone, and cannot be made again: {}",
                           name(), cause);
    };
    if (const std::string obstacle = twin_.obstacle_to_remaking(netlink_); !obstacle.empty()) {
        next_try_.reset();  // Linux will announce its end
        return lack(obstacle);
    }
    if (next_try_ && !is_due_for_a_try()) {
        return trouble_;
    }
    try {
        twin_.remake(netlink_);
    } catch (const std::exception& error) {
        // Not at once, since a try that fails halfway is itself a change of Linux's links.
        next_try_ = std::chrono::steady_clock::now() + std::chrono::seconds(1);
        return lack(error.what());
    }
    next_try_.reset();
    // So that the twins' thread takes up the new queues.
    dataplane_.slow_path().doorbell().event().raise();
    kernel::set_mac(netlink_, twin_.index(), interface_.mac);
    kernel::set_mtu(netlink_, twin_.index(), interface_.mtu);
    kernel::set_enabled(netlink_, twin_.index(), true);
    set_addresses(addresses_);
    log::warning(
        "port {}: its Linux twin was deleted or moved away, and has been made again; what others "
        "had added to it is lost",
        name());
    return "";
}

}  // namespace hoplax
