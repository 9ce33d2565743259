#pragma once

#include "control/config/config.hpp"
#include "control/kernel/netlink.hpp"

/// From a configuration to a forwarding plane on this machine. Nothing here changes anything.
namespace hoplax {

/// Throws InputError if a core, a device, an MTU, a name or the memory that `config` wants is not
/// to be had.
void check_against_machine(const Config& config, Netlink& netlink);

/// All that the above would refuse, once the daemon whose socket is `replaced` has stopped.
std::vector<std::string> misfits(const Config& config, const std::string& replaced);

DataplanePlan plan_for(const Config& config, Netlink& netlink);

}  // namespace hoplax
