#pragma once

#include "control/config/config.hpp"
#include "dataplane/tables/ingress_policy.hpp"

namespace hoplax {

/// What an interface's rules and policing need, or null if it has neither. Filters that
/// the `former` one had already, if there is one, are not compiled again.
std::unique_ptr<IngressPolicy> compile_policy(const InterfaceConfig& config,
                                              const IngressPolicy* former);

}  // namespace hoplax
