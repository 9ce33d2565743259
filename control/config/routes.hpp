#pragma once

#include "control/config/config.hpp"

/// The tables of a configuration that say where packets go.
namespace hoplax {

// For these, the ports have been read.
RouteConfig read_route(const Node& table, Config& config);
MulticastRoute read_multicast(const Node& table, Config& config);

}  // namespace hoplax
