#pragma once

#include <cstdint>
#include <optional>

#include "os/rate.hpp"

/// What "auto" comes to, for the keys that size a router's queues.
namespace hoplax {

/// Stands for `limit = "auto"` in a configuration. No queue is given it.
inline constexpr std::uint32_t auto_limit = 0;

/// The `limit` as configured, for a queue that drains at this rate.
std::uint32_t limit_at(std::uint32_t limit, std::optional<Rate> rate);

/// For so many circuits, which together can send at this rate.
std::uint32_t auto_circuit_buffers(std::size_t circuits, Rate rate);

}  // namespace hoplax
