#pragma once

#include "text/node.hpp"

namespace hoplax {

inline constexpr std::size_t max_json_size = 16 << 20;

/// A user's JSON file, in which each value knows its line. A null is an empty value, and a key
/// that is written twice is there twice. Throws InputError.
Node load_json(const std::string& path);

}  // namespace hoplax
