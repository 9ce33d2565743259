#pragma once

#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// By name: a copy of the scenario's file as "scenario.toml", and of the traces that it plays. The
/// links of a topology and the pairs that were drawn are written out, so it needs no other file.
std::map<std::string, std::string> files_for_elsewhere(const Scenario& scenario);

}  // namespace hoplax
