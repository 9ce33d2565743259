#include "tools/doctor/doctor.hpp"

#include <fmt/ranges.h>

#include <filesystem>
#include <fstream>
#include <set>

#include "control/kernel/ethtool.hpp"
#include "control/kernel/links.hpp"
#include "os/clock_sync.hpp"
#include "os/memory.hpp"
#include "os/pci_device.hpp"
#include "text/shell.hpp"
#include "tools/doctor/nic_checks.hpp"

namespace hoplax {
namespace {

namespace fs = std::filesystem;
using enum Finding::Verdict;

std::string first_line(const fs::path& path) {
    std::string line;
    std::getline(std::ifstream(path), line);
    return line;
}

std::vector<fs::path> entries_in(const fs::path& folder) {
    std::error_code absent;
    return {fs::directory_iterator(folder, absent), {}};
}

/// Reads a list such as "0-3,8".
std::set<unsigned> cores_in(const fs::path& path) {
    std::set<unsigned> cores;
    for (const std::string& part : split_list(first_line(path))) {
        const auto ends = split_list(part, '-');
        for (auto core = static_cast<unsigned>(to_number(ends.front()).value_or(1));
             core <= to_number(ends.back()).value_or(0); ++core) {
            cores.insert(core);
        }
    }
    return cores;
}

std::string boot_option(std::string_view option) {
    return fmt::format(
        "echo 'GRUB_CMDLINE_LINUX=\"$GRUB_CMDLINE_LINUX {}\"' >> /etc/default/grub && update-grub "
        "&& reboot",
        option);
}

class Doctor {
public:
    Doctor(const Config& config, fs::path file, fs::path sys)
        : config_(config), file_(std::move(file)), sys_(std::move(sys)) {}

    std::vector<Finding> examine() {
        check_hugepages();
        check_iommu();
        for (const PortConfig& port : config_.ports) {
            if (port.device.kind == DeviceName::Kind::pci) {
                std::ranges::move(check_nic(port, sys_), std::back_inserter(findings_));
                check_numa(port);
            } else if (!port.device.interface.empty()) {
                check_offloads(port);
            }
        }
        for (const std::string topic : {"binding", "numa", "offloads"}) {
            if (std::ranges::count(findings_, topic, &Finding::topic) == 0) {
                findings_.push_back({topic, ok,
                                     topic == "offloads" ? "no port is on a Linux interface"
                                                         : "no port is a PCI device"});
            }
        }
        check_isolation();
        check_clock();
        return findings_;
    }

private:
    bool has_nic() const {
        return std::ranges::any_of(config_.ports, [](const PortConfig& port) {
            return port.device.kind == DeviceName::Kind::pci;
        });
    }

    /// What senders use is not known here, so the rules stand for that.
    bool times_by_budgets_alone() const {
        bool any = false;
        for (const InterfaceConfig* port : config_.interfaces()) {
            if (port->timing || std::ranges::any_of(port->marks, [](const MarkConfig& mark) {
                    return !mark.action.budget;
                })) {
                return false;
            }
            any |= !port->marks.empty();
        }
        return any;
    }

    void check_clock() {
        if (config_.clock_error != ClockError()) {
            findings_.push_back(
                {"clock", fault,
                 "clock_offset or clock_drift makes the router's clock wrong on purpose",
                 edit(R"(/^clock_\(offset\|drift\)/d)") + " && hoplax reload"});
        } else if (clock_is_synchronised()) {
            findings_.push_back({"clock", ok, "the clock is synchronised"});
        } else if (times_by_budgets_alone() && !config_.discard_needs_sync) {
            findings_.push_back(
                {"clock", ok, "the clock is not synchronised, and the rules' budgets need none"});
        } else {
            findings_.push_back(
                {"clock", fault,
                 config_.discard_needs_sync
                     ? "the clock is not synchronised, so with discard_needs_sync no packet "
                       "expires, not even by its budget"
                     : "the clock is not synchronised, so deadlines mean other times here than at "
                       "the senders; that does no harm if every packet that passes has a "
                       "budget",
                 "apt install chrony && systemctl enable --now chrony"});
        }
    }

    void check_hugepages() {
        const auto megabytes = static_cast<double>(Hugepages::on({}, sys_).reserved_bytes >> 20);
        findings_.push_back(
            megabytes >= 256
                ? Finding{"hugepages", ok, fmt::format("{:.0f} MB are reserved", megabytes)}
                : Finding{"hugepages", has_nic() ? fault : advice,
                          fmt::format(
                              "{:.0f} MB are reserved; a NIC needs about 256 for its full speed",
                              megabytes),
                          "echo vm.nr_hugepages=512 > /etc/sysctl.d/60-hoplax.conf && sysctl "
                          "--system"});
    }

    void check_iommu() {
        const bool is_needed = std::ranges::any_of(config_.ports, [this](const PortConfig& port) {
            const PciDevice nic(port.device.identity(), sys_);
            return nic.exists() && (!nic.is_bound_for_dpdk() || nic.driver() == "vfio-pci");
        });
        findings_.push_back(!entries_in(sys_ / "kernel/iommu_groups").empty()
                                ? Finding{"iommu", ok, "the IOMMU is on"}
                                : Finding{"iommu", is_needed ? fault : advice,
                                          "the IOMMU is off, and vfio-pci needs it (VT-d or AMD-Vi "
                                          "in the firmware, too)",
                                          boot_option("intel_iommu=on iommu=pt")});
    }

    void check_numa(const PortConfig& port) {
        const int node = PciDevice(port.device.identity(), sys_).numa_node().value_or(-1);
        const std::set<unsigned> near =
            cores_in(sys_ / fmt::format("devices/system/node/node{}/cpulist", node));
        const auto is_far = [&](unsigned core) { return !near.empty() && !near.contains(core); };
        if (std::ranges::any_of(config_.cores, is_far)) {
            findings_.push_back(
                {"numa", advice,
                 fmt::format("port {}: its NIC is on NUMA node {}, and a worker is not", port.name,
                             node),
                 edit(fmt::format("s/^cores *=.*/cores = [{}]/", *near.rbegin())) +
                     " && systemctl restart hoplaxd"});
        } else {
            findings_.push_back(
                {"numa", ok,
                 fmt::format("port {}: no worker is on another node than its NIC", port.name)});
        }
    }

    void check_offloads(const PortConfig& port) {
        const std::string& interface = port.device.interface;
        Netlink netlink;
        if (!kernel::find_link(netlink, interface)) {
            findings_.push_back(
                {"offloads", fault,
                 fmt::format("port {}: there is no interface {}", port.name, interface),
                 "ip link"});
        } else if (kernel::offload_is_on(interface, kernel::Offload::gro) ||
                   kernel::offload_is_on(interface, kernel::Offload::lro)) {
            findings_.push_back(
                {"offloads", advice,
                 fmt::format(
                     "port {}: {} merges frames beyond the MTU, until hoplaxd turns that off",
                     port.name, interface),
                 fmt::format("ethtool -K {} gro off lro off", interface)});
        } else {
            findings_.push_back(
                {"offloads", ok,
                 fmt::format("port {}: {} merges no frames", port.name, interface)});
        }
    }

    void check_isolation() {
        const std::set<unsigned> isolated = cores_in(sys_ / "devices/system/cpu/isolated");
        const auto is_isolated = [&](unsigned core) { return isolated.contains(core); };
        if (!config_.cores.empty() && std::ranges::all_of(config_.cores, is_isolated)) {
            findings_.push_back({"isolation", ok, "the workers have their cores to themselves"});
            return;
        }
        const std::string cores =
            config_.cores.empty() ? "1" : fmt::format("{}", fmt::join(config_.cores, ","));
        findings_.push_back(
            {"isolation", advice,
             config_.cores.empty()
                 ? "no `cores` are set, so the worker shares a core, and other work delays its "
                   "packets"
                 : "other work may run on the workers' cores, and delay their packets",
             boot_option(fmt::format("isolcpus={0} nohz_full={0} rcu_nocbs={0}", cores))});
    }

    /// The command that runs a sed script on the configuration.
    std::string edit(std::string_view script) const {
        return fmt::format("sed -i {} {}", shell_word(script),
                           shell_word(fs::absolute(file_).string()));
    }

    const Config& config_;
    fs::path file_;
    fs::path sys_;
    std::vector<Finding> findings_;
};

}  // namespace

std::vector<Finding> examine(const Config& config, const std::string& file,
                             const std::string& sys) {
    return Doctor(config, file, sys).examine();
}

}  // namespace hoplax
