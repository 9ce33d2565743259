#pragma once

#include "control/api/exposition.hpp"

namespace hoplax {

class Daemon;

/// Of no more circuits than `metrics_circuits`. The daemon has a router.
void add_circuit_metrics(Exposition& out, Daemon& daemon);

}  // namespace hoplax
