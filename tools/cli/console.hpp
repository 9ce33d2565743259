#pragma once

#include <nlohmann/json_fwd.hpp>

#include "text/notes.hpp"
#include "text/units.hpp"

/// Ways of printing that several commands share.
namespace hoplax::cli {

void print_json(const nlohmann::ordered_json& json);

/// On standard error. `about` goes before each.
void print_notes(const Notes& notes, std::string_view about = {});

/// A value as a table shows it. Null is a dash.
std::string cell(const nlohmann::ordered_json& value);

}  // namespace hoplax::cli
