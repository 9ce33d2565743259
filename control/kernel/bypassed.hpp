#pragma once

#include <string>
#include <vector>

namespace hoplax::kernel {

/// A sentence for each kind of rule that Linux holds, and that forwarded packets never meet,
/// since they do not pass through Linux.
std::vector<std::string> bypassed_rules();

}  // namespace hoplax::kernel
