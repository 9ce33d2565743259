#pragma once

#include <cstddef>

namespace hoplax {

/// In hugepages of all sizes.
std::size_t free_hugepage_bytes();

/// What Linux can give without swapping.
std::size_t available_memory_bytes();

}  // namespace hoplax
