#pragma once

#include "tools/sim/load_search.hpp"
#include "tools/sim/static_classes.hpp"

namespace hoplax {

/// The classes with which these scenarios carry most: one class, classes by kind, or classes by
/// slack, each with its best limit on waiting. To be fair, judge them on other seeds.
StaticClasses best_classes(const LoadSearch::Seeds& seeds, LoadSearch& search);

}  // namespace hoplax
