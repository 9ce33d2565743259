#include "control/planning.hpp"

#include <fmt/format.h>

#include "control/kernel/ethtool.hpp"
#include "control/kernel/link_details.hpp"
#include "control/ports/managed_port.hpp"
#include "os/cores.hpp"
#include "os/pci_device.hpp"

namespace hoplax {
namespace {

void check_twin(const InterfaceConfig& port, Netlink& netlink, const std::string& replaced) {
    const auto link = kernel::find_link(netlink, port.name);
    if (link && !link->is_vacant_tap && !kernel::Twin::belongs_to(*link, replaced)) {
        throw InputError("Linux has an interface {} already, and the port's twin needs that name",
                         port.name);
    }
}

void check_device(const PortConfig& port, Netlink& netlink) {
    if (!port.device.interface.empty()) {
        kernel::LowerDevice::inspect(netlink, port.device);
    }
    if (port.device.kind == DeviceName::Kind::pci && !PciDevice(port.device.identity()).exists()) {
        throw InputError("there is no PCI device {}; `lspci -D` lists them",
                         port.device.identity());
    }
}

/// Zero if Linux does not say.
std::uint32_t greatest_mtu_of(const kernel::Link& link, Netlink& netlink) {
    const bool is_bound_by_parent = link.kind == "macvlan" || link.kind == "vlan";
    const auto parent = is_bound_by_parent ? kernel::find_link(netlink, link.parent) : std::nullopt;
    const auto max_mtu_in = [](const Attributes& all) { return all.u32(IFLA_MAX_MTU); };
    return parent ? parent->mtu : kernel::link_detail(netlink, link.index, max_mtu_in);
}

void check_mtu(const PortPlan& port, Netlink& netlink) {
    if (const std::uint16_t most = BufferKind::of(port).most_mtu(); port.mtu > most) {
        throw InputError("the MTU is {}, but {} can take no more than {}; set `mtu`", port.mtu,
                         port.device.text, most);
    }
    const auto lower = port.device.interface.empty()
                           ? std::nullopt
                           : kernel::find_link(netlink, port.device.interface);
    const std::uint32_t most =
        lower && lower->mtu < port.mtu ? greatest_mtu_of(*lower, netlink) : 0;
    if (most != 0 && port.mtu > most) {
        throw InputError("{} refuses an MTU of {}, as it takes no more than {}", lower->name,
                         port.mtu, most);
    }
}

void check_vlan(const VlanConfig& vlan, const PortPlan& parent) {
    if (vlan.mtu > parent.mtu) {
        throw InputError("the MTU of {} is above its parent's, which is {}", vlan.name, parent.mtu);
    }
}

MemoryByNode memory_for(DataplanePlan plan) {
    for (PortPlan& port : plan.ports) {
        port.channels = std::min<std::size_t>(port.channels, plan.workers());  // as they will be
    }
    return Dataplane::memory_for(plan);
}

/// In the hugepages if the machine has any free, and else in half of its free memory.
bool fits_easily(const DataplanePlan& plan) {
    MemoryByNode memory = memory_for(plan);
    memory[std::nullopt] += Dataplane::spare_memory_for(plan);
    return Hugepages::on({}).free_bytes != 0 ? !lack_of_hugepages(memory)
                                             : in_all(memory) <= available_memory_bytes() / 2;
}

/// A limit that nobody asked for must not cost a router its hugepages, or its start.
void fit_auto_limits(const Config& config, DataplanePlan& plan) {
    for (bool has_halved = true; has_halved && !fits_easily(plan);) {
        has_halved = false;
        for (std::size_t i = 0; i < plan.ports.size(); ++i) {
            sched::Settings& queue = plan.ports[i].queue;
            if (config.ports[i].queue.limit == auto_limit && queue.limit > least_auto_limit) {
                queue.capacity = queue.limit = std::max(queue.limit / 2, least_auto_limit);
                has_halved = true;
            }
        }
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

/// What the port's buffers are sized for. A NIC tells its speed only once it has them.
std::optional<Rate> expected_rate(const PortConfig& port,
                                  const std::optional<kernel::Link>& lower) {
    if (port.queue.rate) {
        return port.queue.rate;
    }
    if (port.device.kind == DeviceName::Kind::pci) {
        return Rate{10'000'000'000};
    }
    return lower ? kernel::link_speed(*lower) : std::nullopt;
}

/// Has `run` make each check, and gives it the line of the file that the check is about.
template <class Run>
void for_each_check(const Config& config, Netlink& netlink, const std::string& replaced, Run run) {
    run(config.cores_where, [&] { check_cores(config); });
    for (const InterfaceConfig* one : config.interfaces()) {
        run(one->where, [&] { check_twin(*one, netlink, replaced); });
    }
    const DataplanePlan plan = plan_for(config, netlink);
    for (std::size_t i = 0; i < plan.ports.size(); ++i) {
        run(config.ports[i].where, [&] { check_device(config.ports[i], netlink); });
        run(config.ports[i].where, [&] { check_mtu(plan.ports[i], netlink); });
    }
    for (const VlanConfig& vlan : config.vlans) {
        run(vlan.where, [&] { check_vlan(vlan, plan.ports[vlan.parent]); });
    }
    run("", [&] { Eal::check_memory(memory_for(plan)); });
}

std::string placed(const std::string& where, const std::exception& error) {
    return where.empty() ? error.what() : fmt::format("{}: {}", where, error.what());
}

}  // namespace

void check_against_machine(const Config& config, Netlink& netlink) {
    for_each_check(config, netlink, "", [](const std::string& where, const auto& check) {
        try {
            check();
        } catch (const InputError& error) {
            throw InputError("{}", placed(where, error));
        }
    });
}

std::vector<std::string> misfits(const Config& config, const std::string& replaced) {
    Netlink netlink;
    std::vector<std::string> found;
    for_each_check(config, netlink, replaced, [&](const std::string& where, const auto& check) {
        try {
            check();
        } catch (const std::exception& error) {
            found.push_back(placed(where, error));
        }
    });
    // A start tries these all the same, as DPDK may have a way to them that is not known here.
    for (const PortConfig& port : config.ports) {
        if (const PciDevice nic(port.device.identity());
            port.device.kind == DeviceName::Kind::pci && nic.exists() && !nic.is_bound_for_dpdk()) {
            found.push_back(
                fmt::format("{0}: {1} is not bound to a driver for DPDK; run `driverctl "
                            "set-override {1} vfio-pci`",
                            port.where, port.device.identity()));
        }
    }
    if (!std::filesystem::exists("/dev/net/tun")) {
        found.emplace_back("there is no /dev/net/tun, which the twins need; run `modprobe tun`");
    }
    return found;
}

DataplanePlan plan_for(const Config& config, Netlink& netlink) {
    DataplanePlan plan{{}, config.cores, config.idle, config.max_routes, config.ipv6_option};
    for (const PortConfig& port : config.ports) {
        const auto index = static_cast<PortIndex>(plan.ports.size());
        PortPlan& planned = plan.ports.emplace_back();
        planned.name = port.name;
        planned.device = port.device;
        planned.core = port.core;
        planned.shares_payloads = port.share_payloads.value_or(
            port.device.kind != DeviceName::Kind::pci || is_a_branch(config, index));
        planned.measure_ring = port.measure_ring;
        if (port.device.kind == DeviceName::Kind::pci) {
            const PciDevice nic(port.device.identity());
            planned.numa_node = nic.numa_node();
            Layout::add_driver_arguments(planned, nic.driver());
        }
        const auto lower = port.device.interface.empty()
                               ? std::nullopt
                               : kernel::find_link(netlink, port.device.interface);
        const std::optional<Rate> rate = expected_rate(port, lower);
        planned.queue = queue_settings(port, std::nullopt);
        planned.queue.capacity = planned.queue.limit = limit_at(port.queue.limit, rate);
        planned.circuit_buffers =
            port.circuit_buffers.value_or(auto_circuit_buffers(config.circuits_of(index), rate));
        if (lower) {
            planned.mtu = static_cast<std::uint16_t>(
                std::min(kernel::QuietLink::own_mtu(netlink, *lower), 0xffffU));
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
    fit_auto_limits(config, plan);
    return plan;
}

}  // namespace hoplax
