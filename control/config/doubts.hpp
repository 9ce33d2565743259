#pragma once

#include "control/config/config.hpp"
#include "text/notes.hpp"

namespace hoplax {

/// What the `config`'s queues may do, but is often a slip. Of each kind it gives the first few.
Notes doubts_about(const Config& config);

}  // namespace hoplax
