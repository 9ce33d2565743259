#pragma once

#include <span>
#include <vector>

#include "dataplane/circuit_plan.hpp"
#include "dataplane/plan.hpp"

namespace hoplax {

/// Where a circuit runs. It keeps all of this for as long as it has its number.
struct CircuitPlace {
    CircuitId id = 0;
    CircuitId parent = 0;
    std::uint8_t shard = 0;

    friend bool operator==(CircuitPlace, CircuitPlace) = default;
};

/// A port slower than this cannot keep a core busy, so its circuits stay in one exact order.
inline constexpr Rate least_rate_to_spread{1'000'000'000};

/// Each shard needs buffers of its own.
inline std::size_t most_shards(const PortPlan& port, std::size_t transmit_queues) {
    constexpr std::size_t least_buffers = 512;
    return std::clamp<std::size_t>(port.circuit_buffers / least_buffers, 1, transmit_queues);
}

/// A place for each of the `plans`, of which `former` has the one that it had, if it is not new.
/// That stays if its parent's does. The others get the lowest numbers that are not `taken`, and a
/// top-level one goes to the one of the `shards` whose rates sum to the least.
///
/// Throws if the numbers run out.
std::vector<CircuitPlace> place_circuits(std::span<const CircuitPlan> plans,
                                         std::span<const std::optional<CircuitPlace>> former,
                                         const std::vector<bool>& taken, std::size_t shards);

}  // namespace hoplax
