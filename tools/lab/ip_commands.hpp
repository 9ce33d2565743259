#pragma once

#include "os/net_namespace.hpp"

namespace hoplax {

/// Joins two namespaces with a veth pair, and brings both ends up.
void join(const NetNamespace& one, const std::string& one_end, const NetNamespace& other,
          const std::string& other_end);

/// Runs lines of `ip` commands, without the word `ip`.
void run_ip(const NetNamespace& place, const std::string& commands);

/// The same for `tc`.
void run_tc(const NetNamespace& place, const std::string& commands);

/// Has HTB or TBF count as a port does by default. They have the Ethernet header already.
inline constexpr std::string_view tc_ethernet_framing = "overhead 24 mpu 84";

}  // namespace hoplax
