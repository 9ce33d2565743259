#pragma once

#include <nlohmann/json.hpp>

#include <optional>

/// The library's parser and printer take long to compile, so only json.cpp calls them.
namespace hoplax {

/// Keys keep the order in which they were set.
using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8 are replaced, so that no name can make this fail.
std::string json_text(const Json& json, int indent = -1);

/// What is no JSON gives a value that `is_discarded`.
Json parse_json(std::string_view text);
/// For a stranger's text. None if it is nested more than `deepest`.
std::optional<Json> parse_json(std::string_view text, int deepest);

template <class Value>
Json or_null(const std::optional<Value>& value) {
    return value ? Json(*value) : Json();
}

}  // namespace hoplax
