#pragma once

#include "text/node.hpp"

namespace hoplax {

inline constexpr std::size_t max_toml_size = 4 << 20;

Node load_toml(const std::string& path);

/// `name` stands for the file in messages.
Node parse_toml(std::string_view text, const std::string& name);

/// Reads "KEY=VALUE" from a command line. The value needs no quotes, and may be a TOML list or
/// table.
Node parse_setting(std::string_view setting);

/// The same for a `value` that was written apart from its key.
Node parse_value(const std::string& key, const std::string& value, const std::string& where);

/// `node`'s value in TOML, on one line.
std::string toml_text(const Node& node);

/// A "KEY = VALUE" for each key of the `table`.
std::vector<std::string> toml_lines(const Node& table);

/// `text` as a TOML string.
std::string toml_string(std::string_view text);

}  // namespace hoplax
