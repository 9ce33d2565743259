#include "control/planning.hpp"

#include <fmt/format.h>

#include "control/kernel/ethtool.hpp"
#include "control/ports/managed_port.hpp"
#include "os/cores.hpp"
#include "os/pci_device.hpp"

namespace hoplax {
namespace {

void check_twin(const InterfaceConfig& port, Netlink& netlink) {
    if (const auto link = kernel::find_link(netlink, port.name); link && !link->is_vacant_tap) {
        throw InputError("Linux has an interface {} already, and the port's twin needs that name",
                         port.name);
    }
}

void check_port(const PortConfig& port, Netlink& netlink) {
    if (!port.device.interface.empty()) {
        kernel::LowerDevice::inspect(netlink, port.device);
    }
    if (port.device.kind == DeviceName::Kind::pci && !PciDevice(port.device.identity()).exists()) {
        throw InputError("there is no PCI device {}; `lspci -D` lists them",
                         port.device.identity());
    }
}

void check_cores(const Config& config) {
    // Isolated cores are outside a process's first set, so the only test is to go there.
    const std::vector<unsigned> own = allowed_cores();
    for (const unsigned core : config.cores) {
        run_on({&core, 1});
    }
    run_on(own);
}

/// Whether a [[multicast]] route leads out by the port. On a NIC, sharing payloads costs all
/// traffic the driver's quickest way to send, so it is for those ports only.
bool is_a_branch(const Config& config, std::size_t port) {
    const auto is_on_port = [&](MulticastRoute::Branch branch) {
        const std::size_t out = index_of(branch.out);
        return port ==
               (out < config.ports.size() ? out : config.vlans[out - config.ports.size()].parent);
    };
    return std::ranges::any_of(config.multicast, [&](const MulticastRoute& route) {
        return std::ranges::any_of(route.branches, is_on_port);
    });
}

template <class Check>
void check_at(const std::string& where, Check check) {
    try {
        check();
    } catch (const InputError& error) {
        throw InputError("{}: {}", where, error.what());
    }
}

}  // namespace

void check_against_machine(const Config& config, Netlink& netlink) {
    check_at(config.cores_where, [&] { check_cores(config); });
    for (const InterfaceConfig* one : config.interfaces()) {
        check_at(one->where, [&] { check_twin(*one, netlink); });
    }
    for (const PortConfig& port : config.ports) {
        check_at(port.where, [&] { check_port(port, netlink); });
    }
    DataplanePlan plan = plan_for(config, netlink);
    for (PortPlan& port : plan.ports) {
        port.channels = std::min<std::size_t>(port.channels, plan.workers());  // as they will be
    }
    Eal::check_memory(Dataplane::memory_for(plan));
}

DataplanePlan plan_for(const Config& config, Netlink& netlink) {
    DataplanePlan plan{{}, config.cores, config.idle, config.max_routes, config.ipv6_option};
    for (const PortConfig& port : config.ports) {
        PortPlan& planned = plan.ports.emplace_back();
        planned.name = port.name;
        planned.device = port.device;
        planned.core = port.core;
        planned.shares_payloads =
            port.share_payloads.value_or(port.device.kind != DeviceName::Kind::pci ||
                                         is_a_branch(config, plan.ports.size() - 1));
        planned.measure_ring = port.measure_ring;
        if (port.device.kind == DeviceName::Kind::pci) {
            const PciDevice nic(port.device.identity());
            planned.numa_node = nic.numa_node();
            Layout::add_driver_arguments(planned, nic.driver());
        }
        planned.queue = queue_settings(port, std::nullopt);
        planned.queue.capacity = planned.queue.limit;
        if (const auto lower = port.device.interface.empty()
                                   ? std::nullopt
                                   : kernel::find_link(netlink, port.device.interface)) {
            planned.mtu = static_cast<std::uint16_t>(std::min(lower->mtu, 0xffffU));
        }
        planned.mtu = port.mtu.value_or(planned.mtu);
        if (port.device.kind == DeviceName::Kind::af_xdp && port.device.arguments.empty()) {
            planned.channels =
                static_cast<std::uint16_t>(kernel::channels_of(port.device.interface).receiving());
        }
    }
    for (std::size_t i = 0; i < config.vlans.size(); ++i) {
        plan.ports[config.vlans[i].parent].vlans.push_back(
            {static_cast<InterfaceIndex>(config.ports.size() + i), config.vlans[i].id});
    }
    return plan;
}

}  // namespace hoplax
