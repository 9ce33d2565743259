#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "dataplane/punt_reason.hpp"
#include "dataplane/wire/ipv4.hpp"

namespace hoplax {

/// The IPv4 header of an Ethernet frame, if the frame holds all of the packet.
std::optional<Ipv4Header> ipv4_header_of(std::span<std::uint8_t> frame);

/// Whether a frame belongs to a protocol that keeps the network itself running: ARP, neighbour
/// discovery, routing, BFD or time. Anyone can forge one, so the caller checks whose it is.
bool is_control_protocol(std::span<std::uint8_t> frame);

/// Keeps a flood of one kind from crowding out routing protocols and neighbour discovery.
inline PuntReason unless_control(std::span<std::uint8_t> frame, PuntReason reason) {
    return is_control_protocol(frame) ? PuntReason::control : reason;
}

}  // namespace hoplax
