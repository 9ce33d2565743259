#pragma once

#include "text/command_line.hpp"
#include "text/node.hpp"

/// Flags that several commands share.
namespace hoplax::cli {

/// Adds the flag for a key of a scenario: `--max-gap` for `max_gap`. Its value goes into `table`,
/// so the same code reads both.
void add_key(Command& command, Node& table, const std::string& key, const std::string& value,
             const std::string& help);

void add_trace_keys(Command& command, Node& table);
void add_model_keys(Command& command, Node& table);
void add_ipv6_option(Command& command, std::uint8_t& type);
void add_json_flag(Command& command, bool& target);
void add_socket_option(Command& command, std::string& target);
void add_seed_option(Command& command, std::uint64_t& target);

/// A file, or else the example of that name.
std::string find_scenario(const std::string& name);

}  // namespace hoplax::cli
