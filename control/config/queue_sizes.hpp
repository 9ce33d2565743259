#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "control/config/circuit_config.hpp"

/// What "auto" comes to, for the keys that size a router's queues.
namespace hoplax {

/// Stands for `limit = "auto"` in a configuration. No queue is given it.
inline constexpr std::uint32_t auto_limit = 0;

/// It never comes to less.
inline constexpr std::uint32_t least_auto_limit = 1000;

/// The `limit` as configured, for a queue that drains at this rate.
std::uint32_t limit_at(std::uint32_t limit, std::optional<Rate> rate);

/// For all the `circuits` of a port with this rate.
std::uint32_t auto_circuit_buffers(std::span<const CircuitConfig> circuits,
                                   std::optional<Rate> port_rate);

}  // namespace hoplax
