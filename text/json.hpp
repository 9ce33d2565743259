#pragma once

#include <nlohmann/json.hpp>

#include <optional>

namespace hoplax {

/// Keys keep the order in which they were set.
using Json = nlohmann::ordered_json;

/// Bytes that are not UTF-8 are replaced, so that no name can make this fail.
inline std::string json_text(const Json& json, int indent = -1) {
    return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

template <class Value>
Json or_null(const std::optional<Value>& value) {
    return value ? Json(*value) : Json();
}

}  // namespace hoplax
