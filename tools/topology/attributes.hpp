#pragma once

#include "text/node.hpp"
#include "text/notes.hpp"
#include "tools/report/link_figures.hpp"

/// What the attributes of a graph's nodes and edges mean. No standard names them, so these are the
/// names that collections and tools use.
namespace hoplax {

inline constexpr Rate max_link_rate{1'000'000'000'000};

/// The first of these attributes that has a value, whatever the case of its name.
const Node* attribute_of(const Node& item, const Node::Keys& names);

bool has_flag(const Node& item, std::string_view name);

/// One for each of the nodes. Only all of them together tell degrees from a drawing's pixels.
std::vector<std::optional<Place>> places_of(std::span<const Node* const> nodes, Notes& notes);

std::optional<Rate> rate_of(const Node& edge, Notes& notes);
std::optional<Duration> delay_of(const Node& edge, Notes& notes);

}  // namespace hoplax
