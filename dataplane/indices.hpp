#pragma once

#include <cstddef>
#include <cstdint>

namespace hoplax {

/// A port is a device with one queue and one shaper. This is its place in the configuration.
using PortIndex = std::uint8_t;
inline constexpr std::size_t max_ports = 32;

/// An interface has addresses, a twin, policing and rules, and sends by way of a port. Those of
/// the ports come first, and then the VLANs.
enum class InterfaceIndex : std::uint8_t {};
inline constexpr std::size_t max_interfaces = 250;

constexpr std::size_t index_of(InterfaceIndex interface) {
    return static_cast<std::size_t>(interface);
}

/// The one that every port has, for its untagged frames.
constexpr InterfaceIndex interface_of(PortIndex port) {
    return InterfaceIndex{port};
}

/// A circuit's number among those of its port. Zero stands for the port's own queue.
using CircuitId = std::uint32_t;
/// Of one port.
inline constexpr std::size_t max_circuits = 50'000;
/// A circuit right under its port has a depth of 1.
inline constexpr std::size_t max_circuit_depth = 4;
/// Enough for a reload that replaces every circuit, while the former ones still empty.
inline constexpr std::size_t circuit_ids = 1 << 17;

}  // namespace hoplax
