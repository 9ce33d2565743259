#pragma once

#include "dataplane/clock_error.hpp"
#include "ipopt/option.hpp"
#include "text/node.hpp"

/// The keys about clocks and budgets, which configurations and scenarios share.
namespace hoplax {

/// Throws InputError if a budget cannot hold that long.
Budget budget_for(Duration deadline);

/// A type for the option in IPv6, in decimal or as "0x3e".
std::uint8_t parse_ipv6_option(std::string_view text);

/// The key `timing` of a rule or a flow, whose `deadline` it checks.
Timing read_timing(const Node& table);

/// The key `timing` of a port or a link. None is "keep".
std::optional<Timing> read_port_timing(const Node& table);

/// The keys `clock_offset` and `clock_drift`, with `suffix` after their names.
ClockError read_clock_error(const Node& table, const std::string& suffix = "");

/// Those two keys, as lines of TOML.
std::string clock_error_lines(const ClockError& error);

}  // namespace hoplax
