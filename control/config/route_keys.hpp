#pragma once

#include "control/config/config.hpp"

/// The tables of a configuration that say where packets go.
namespace hoplax {

/// These throw InputError.
IpAddress parse_address(std::string_view text);
Prefix parse_prefix(std::string_view text);

// For these, the ports have been read.
RouteConfig read_route(const Node& table, Config& config);
MulticastRoute read_multicast(const Node& table, Config& config);

}  // namespace hoplax
