#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace hoplax {

/// What sysfs says of a PCI device.
class PciDevice {
public:
    explicit PciDevice(const std::string& address, const std::filesystem::path& sys = "/sys")
        : folder_(sys / "bus/pci/devices" / address) {}

    bool exists() const { return std::filesystem::exists(folder_); }

    /// Linux's driver. Empty if it has none.
    std::string driver() const;
    bool is_bound_for_dpdk() const;

    std::optional<int> numa_node() const;

    // Zero if it is not known.
    unsigned vendor_id() const;
    unsigned device_id() const;

private:
    std::filesystem::path folder_;
};

}  // namespace hoplax
