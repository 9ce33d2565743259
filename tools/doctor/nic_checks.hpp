#pragma once

#include <filesystem>

#include "tools/doctor/doctor.hpp"

namespace hoplax {

/// Whether a port's PCI device has what its DPDK driver needs, as far as sysfs tells. The firmware
/// is looked for in `lib` beside `sys`.
std::vector<Finding> check_nic(const PortConfig& port, const std::filesystem::path& sys);

}  // namespace hoplax
