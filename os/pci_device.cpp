#include "os/pci_device.hpp"

#include <fstream>

namespace hoplax {
namespace {

unsigned hexadecimal_in(const std::filesystem::path& file) {
    unsigned number = 0;
    std::ifstream(file) >> std::hex >> number;
    return number;
}

}  // namespace

std::string PciDevice::driver() const {
    std::error_code unbound;
    return std::filesystem::read_symlink(folder_ / "driver", unbound).filename();
}

bool PciDevice::is_bound_for_dpdk() const {
    const std::string name = driver();
    // DPDK drives Mellanox NICs through Linux's own driver.
    return name == "vfio-pci" || name == "igb_uio" || name == "uio_pci_generic" ||
           name.starts_with("mlx");
}

std::optional<int> PciDevice::numa_node() const {
    int node = -1;
    const bool is_read = static_cast<bool>(std::ifstream(folder_ / "numa_node") >> node);
    return is_read && node >= 0 ? std::optional(node) : std::nullopt;
}

unsigned PciDevice::vendor_id() const {
    return hexadecimal_in(folder_ / "vendor");
}

unsigned PciDevice::device_id() const {
    return hexadecimal_in(folder_ / "device");
}

}  // namespace hoplax
