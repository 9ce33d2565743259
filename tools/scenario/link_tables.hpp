#pragma once

#include "tools/scenario/draft.hpp"

namespace hoplax {

/// A table for each link: those of the file's `topology` as its `link` changes them, and those that
/// `link` adds. Each has its defaults and its delay, but no `rate` if that is to be `fitted`. The
/// topology's nodes get their places, unless the draft has one already.
std::vector<Node> link_tables(const Node& file, bool is_fitted, Draft& draft);

}  // namespace hoplax
