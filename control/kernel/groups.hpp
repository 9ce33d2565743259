#pragma once

#include <string>
#include <vector>

#include "os/address.hpp"

/// The multicast MACs that an interface listens to, as `ip maddress` lists them.
namespace hoplax::kernel {

/// With those of the macvlans on them, and each once.
std::vector<MacAddress> groups_of(const std::vector<int>& links);

/// Returns whether Linux took the change.
bool set_group(const std::string& interface, MacAddress group, bool wanted);

}  // namespace hoplax::kernel
