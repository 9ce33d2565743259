#pragma once

#include "text/json.hpp"
#include "tools/report/run_setup.hpp"

/// What the JSON and the CSV of runs and of searches have in common.
namespace hoplax {

Json setup_json(const RunSetup& setup);

/// Only those that the runs have. They are the same for all of a command's.
Json setup_columns(const RunSetup& setup, bool has_predictions);

/// Adds a name and a cell for each value in `json`. Lists have no column.
void flatten(const Json& json, const std::string& prefix, std::string& names, std::string& cells);

}  // namespace hoplax
