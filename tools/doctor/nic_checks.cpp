#include "tools/doctor/nic_checks.hpp"

#include <fmt/format.h>

#include "os/memory.hpp"
#include "os/pci_device.hpp"

namespace hoplax {
namespace {

using enum Finding::Verdict;

constexpr unsigned intel = 0x8086;

Finding binding(const PciDevice& nic, const std::string& address) {
    if (!nic.exists()) {
        return {"binding", fault, "there is no PCI device " + address,
                "lspci -D | grep -i ethernet"};
    }
    const std::string text = fmt::format("{} is bound to {}", address,
                                         nic.driver().empty() ? "no driver" : nic.driver());
    return nic.is_bound_for_dpdk()
               ? Finding{"binding", ok, text}
               : Finding{"binding", fault, text, "driverctl set-override " + address + " vfio-pci"};
}

/// One of Intel's 800 series, and no VF.
bool is_driven_by_ice(const PciDevice& nic) {
    constexpr auto ranges = std::to_array<std::pair<unsigned, unsigned>>({{0x0dbd, 0x0dbd},
                                                                          {0x0dcd, 0x0dcd},
                                                                          {0x124c, 0x124f},
                                                                          {0x151d, 0x151d},
                                                                          {0x1591, 0x1593},
                                                                          {0x1599, 0x159b},
                                                                          {0x1888, 0x1888},
                                                                          {0x188a, 0x189a},
                                                                          {0x579c, 0x579f}});
    return nic.vendor_id() == intel && std::ranges::any_of(ranges, [&](const auto& range) {
               return nic.device_id() >= range.first && nic.device_id() <= range.second;
           });
}

Finding ddp_package(const PortConfig& port, const std::filesystem::path& root) {
    for (const char* folder : {"lib/firmware/updates", "lib/firmware"}) {
        for (const char* name : {"ice.pkg", "ice.pkg.xz", "ice.pkg.zst"}) {
            const auto file = std::filesystem::path(folder) / "intel/ice/ddp" / name;
            if (std::filesystem::exists(root / file)) {
                return {"firmware", ok, "ice has its DDP package, /" + file.string()};
            }
        }
    }
    const bool starts = port.device.arguments.find("safe-mode-support=1") != std::string::npos;
    return {"firmware", starts ? advice : fault,
            fmt::format("ice lacks its DDP package, /lib/firmware/intel/ice/ddp/ice.pkg, and {}",
                        starts ? "has no RSS without it" : "does not start without it"),
            "apt install firmware-misc-nonfree"};
}

Finding ring_report(const PortConfig& port, const PciDevice& nic) {
    // Intel, Mellanox, Amazon, VMware and virtio.
    constexpr std::array<unsigned, 5> makers{intel, 0x15b3, 0x1d0f, 0x15ad, 0x1af4};
    if (port.measure_ring && std::ranges::count(makers, nic.vendor_id()) != 0) {
        return {"ring", ok, "its maker's usual drivers tell what is in the transmit ring"};
    }
    return {"ring", advice,
            fmt::format("{}, so it gets a short transmit ring; keep `rate` below the link's",
                        port.measure_ring ? "its driver is not known to tell what it has sent"
                                          : "measure_ring is off")};
}

}  // namespace

std::vector<Finding> check_nic(const PortConfig& port, const std::filesystem::path& sys) {
    const PciDevice nic(port.device.identity(), sys);
    std::vector<Finding> findings{binding(nic, port.device.identity())};
    if (nic.exists()) {
        findings.push_back(ring_report(port, nic));
    }
    if (is_driven_by_ice(nic)) {
        findings.push_back(ddp_package(port, sys / ".."));
    }
    constexpr std::size_t usual = 128 << 20;
    if (const auto node = nic.numa_node(); node && Hugepages::on({}, sys).reserved_bytes != 0 &&
                                           Hugepages::on(node, sys).reserved_bytes < usual) {
        findings.push_back(
            {"hugepages", fault,
             fmt::format("its NIC is on NUMA node {}, which has only {} MB of hugepages", *node,
                         Hugepages::on(node, sys).reserved_bytes >> 20),
             fmt::format("echo 256 > /sys/devices/system/node/node{}/hugepages/hugepages-2048kB/"
                         "nr_hugepages",
                         *node)});
    }
    for (Finding& finding : findings) {
        finding.text = fmt::format("port {}: {}", port.name, finding.text);
    }
    return findings;
}

}  // namespace hoplax
