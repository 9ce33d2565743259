#pragma once

#include "control/config/config.hpp"

namespace hoplax {

/// Gives the ports of `config` their [[drop]] and [[mark]] rules.
void read_rules(const Node& file, Config& config);

}  // namespace hoplax
