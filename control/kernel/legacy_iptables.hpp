#pragma once

#include <string>
#include <vector>

#include "os/address.hpp"

namespace hoplax::kernel {

/// The chains of iptables-legacy that would do something to forwarded packets, each as a phrase.
std::vector<std::string> acting_legacy_chains(Family family);

}  // namespace hoplax::kernel
