#pragma once

#include "control/config/config.hpp"

namespace hoplax {

/// Of each kind, on one port.
inline constexpr std::size_t max_rules = 256;

/// Gives the ports of `config` their [[drop]] and [[mark]] rules.
void read_rules(const Node& file, Config& config);

}  // namespace hoplax
