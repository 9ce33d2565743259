#pragma once

#include "tools/scenario/draft.hpp"
#include "tools/scenario/routes.hpp"

/// The keys `from`, `to` and `path`, where they name nodes.
namespace hoplax {

Scenario::Path read_path(const Node& table, const Draft& draft, Routes& routes);

/// A path to each of the list in `to`.
std::vector<Scenario::Path> read_tree(const Node& table, const Draft& draft, Routes& routes);

}  // namespace hoplax
