#pragma once

#include "ipopt/option.hpp"
#include "os/udp.hpp"
#include "text/units.hpp"

/// The values of configurations and scenarios that are more than a number with a unit. Each
/// `parse_` function throws InputError, and reads back what its `_text` function gives.
namespace hoplax {

IpAddress parse_address(std::string_view text);
Prefix parse_prefix(std::string_view text);

/// A prefix with no bits set beyond its length.
Prefix parse_network(std::string_view text);

/// Of a rule or a circuit: any text of up to `most` bytes that can be printed on one line.
std::string parse_name(std::string_view text, std::size_t most);

/// An interface's own address, with its prefix length.
Prefix parse_own_address(std::string_view text);

/// "ADDRESS:PORT". A port alone is on loopback.
Endpoint parse_listener(std::string_view text);

/// "80%", as a number up to 1.
double parse_share(std::string_view text);
std::string share_text(double share);

/// A number, or a name such as "EF".
int parse_dscp(std::string_view text);

/// None is "auto".
std::optional<Hops> parse_hops(std::string_view text);
std::string hops_text(std::optional<Hops> hops);

/// What a port or a link converts options to. None is "keep".
std::optional<Timing> parse_conversion(std::string_view text);
std::string conversion_text(std::optional<Timing> timing);

/// A type for the option in IPv6, in decimal or as "0x3e".
std::uint8_t parse_ipv6_option(std::string_view text);
std::string ipv6_option_text(std::uint8_t type);

/// Of a clock, either way.
Duration parse_offset(std::string_view text);
std::string offset_text(Duration offset);
double parse_drift(std::string_view text);
std::string drift_text(double ppm);

/// Throws InputError if a budget cannot hold that long.
Budget budget_for(Duration deadline);

}  // namespace hoplax
