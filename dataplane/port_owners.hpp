#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <vector>

namespace hoplax {

/// What a port asks of the workers.
struct PortDemand {
    std::size_t receive_queues = 1;
    /// The worker that its key `core` names.
    std::optional<std::size_t> owner;
};

/// A port's owner reads its first receive queue, and the following workers the others.
constexpr std::size_t reader_of(std::size_t queue, std::size_t owner, std::size_t workers) {
    return (owner + queue) % workers;
}

/// An owner for each port, such that the receive queues are spread evenly.
///
/// A port with one transmit queue costs every other worker a hand-over. So ports with one queue
/// share a worker with those listed beside them, as they are the likeliest to feed each other.
/// Where they do not divide evenly, the first have the least company: the first port is likely an
/// input, and the other input may come before their output or after it.
std::vector<std::size_t> choose_owners(std::span<const PortDemand> ports, std::size_t workers);

}  // namespace hoplax
