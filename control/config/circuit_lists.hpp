#pragma once

#include "control/config/config.hpp"

namespace hoplax {

/// Adds the circuits of the lists that the `file`'s [[circuits]] tables name to the `config`, which
/// has its ports already.
void read_circuit_lists(const Node& file, Config& config);

}  // namespace hoplax
