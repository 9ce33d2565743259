#pragma once

#include "control/config/config.hpp"

namespace hoplax {

/// Finds the port and the parent of each of the `config`'s circuits, gives it its port's values
/// for the keys that it lacks, and checks the whole list. Then they are in the order of their
/// ports, and each is followed by those below it. It may be called again after any change to a
/// circuit or a port. If it throws InputError, the list is of no further use.
void resolve_circuits(Config& config);

}  // namespace hoplax
