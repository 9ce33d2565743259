#pragma once

#include "os/net_namespace.hpp"

namespace hoplax {

/// Joins two namespaces with a veth pair, and brings both ends up.
void join(const NetNamespace& one, const std::string& one_end, const NetNamespace& other,
          const std::string& other_end);

/// Runs lines of `ip` commands, without the word `ip`.
void run_ip(const NetNamespace& place, const std::string& commands);

}  // namespace hoplax
