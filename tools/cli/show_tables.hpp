#pragma once

#include <nlohmann/json_fwd.hpp>

#include "text/node.hpp"

/// The daemon's answers to `show`, for a terminal.
namespace hoplax::cli {

Node::Keys topic_names();

/// `topic` is a place among those names.
void print_topic(std::size_t topic, const nlohmann::ordered_json& answer);

}  // namespace hoplax::cli
