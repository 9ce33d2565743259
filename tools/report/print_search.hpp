#pragma once

#include <nlohmann/json_fwd.hpp>

#include "text/notes.hpp"
#include "text/table.hpp"
#include "tools/report/search.hpp"

/// Searches, side by side, in each of the forms that users ask for.
namespace hoplax {

Table search_table(const Searches& searches);
/// What its columns mean, and what was chosen.
Notes search_legend(const Searches& searches);

/// In each group, the best of the others against the baseline.
std::string search_verdict(const Searches& searches);

nlohmann::ordered_json searches_json(const Searches& searches);
std::string searches_csv(const Searches& searches);
/// The table, and a plot for each group.
std::string searches_html(const Searches& searches);

}  // namespace hoplax
