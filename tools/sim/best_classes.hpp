#pragma once

#include "tools/sim/load_search.hpp"
#include "tools/sim/static_classes.hpp"

namespace hoplax {

/// The classes with which these scenarios carry most: one class, classes by kind, classes by slack
/// or their own, each with its best limits on waiting. To be fair, judge them on other seeds.
StaticClasses best_classes(const LoadSearch::Seeds& seeds, LoadSearch& search);

}  // namespace hoplax
