#pragma once

#include "control/config/config.hpp"
#include "control/kernel/netlink.hpp"

/// From a configuration to a forwarding plane on this machine. Nothing here changes anything.
namespace hoplax {

/// Throws InputError if a core, an interface or a name that `config` wants is not to be had.
void check_against_machine(const Config& config, Netlink& netlink);

DataplanePlan plan_for(const Config& config, Netlink& netlink);

}  // namespace hoplax
