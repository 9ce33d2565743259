#pragma once

#include <nlohmann/json_fwd.hpp>

#include "text/table.hpp"

/// Circuits, for a terminal.
namespace hoplax::cli {

/// The rows of `show circuits`, each indented below its parent.
Table circuits_table(const nlohmann::ordered_json& circuits);

/// What that table leaves out of one row.
std::string circuit_details(const nlohmann::ordered_json& circuit);

/// Those among the `rates` of `top`. It has one row, and more as far as the `lines` go.
std::string worst_circuits_text(const nlohmann::ordered_json& rates, std::size_t lines);

}  // namespace hoplax::cli
