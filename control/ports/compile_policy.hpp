#pragma once

#include "control/config/config.hpp"
#include "dataplane/tables/interface.hpp"

namespace hoplax {

/// What an interface's rules and policing need, or null if it has neither. A list of filters that
/// any of the `interfaces` has already is shared, and not compiled again.
std::unique_ptr<IngressPolicy> compile_policy(const InterfaceConfig& config,
                                              const Interfaces& interfaces);

}  // namespace hoplax
