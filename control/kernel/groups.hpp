#pragma once

#include <set>
#include <string>
#include <vector>

#include "os/address.hpp"

/// The multicast that interfaces listen to, as `ip maddress` lists it.
namespace hoplax::kernel {

/// Their MACs, with those of the macvlans on them, and each once.
std::vector<MacAddress> groups_of(const std::vector<int>& links);

/// The IP groups that this machine has joined, on any interface.
std::set<IpAddress> joined_groups();

/// Returns whether Linux took the change.
bool set_group(const std::string& interface, MacAddress group, bool wanted);

}  // namespace hoplax::kernel
