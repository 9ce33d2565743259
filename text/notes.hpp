#pragma once

#include <string>
#include <vector>

namespace hoplax {

/// What the user should know about an input or a run, though it did not stop the work.
using Notes = std::vector<std::string>;

}  // namespace hoplax
