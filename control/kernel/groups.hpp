#pragma once

#include <string>
#include <vector>

#include "os/address.hpp"

/// The multicast MACs that an interface listens to, as `ip maddress` lists them.
namespace hoplax::kernel {

/// With those of the macvlans on it.
std::vector<MacAddress> groups_of(int link);

/// Returns whether Linux took the change.
bool set_group(const std::string& interface, MacAddress group, bool wanted);

}  // namespace hoplax::kernel
