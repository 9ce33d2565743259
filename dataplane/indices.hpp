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

}  // namespace hoplax
