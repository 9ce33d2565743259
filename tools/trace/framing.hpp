#pragma once

#include <cstdint>
#include <optional>
#include <span>

/// Finds the IP packet in a link's frame or a tunnel. Each gives nothing if there is none.
namespace hoplax::framing {

using Bytes = std::span<const std::uint8_t>;

/// Nothing, if there are not so many.
Bytes past(Bytes bytes, std::size_t count);

/// None if the link type is not known.
std::optional<Bytes> inside_link(int link_type, Bytes frame);

/// IP in IP, GRE and ERSPAN.
Bytes inside_ip(std::uint8_t protocol, Bytes payload);

/// VXLAN, Geneve and GTP-U, at their usual ports.
Bytes inside_udp(std::uint16_t port, Bytes payload);

/// Whether frames of this link type start with their IP header.
bool is_raw_ip(int link_type);

}  // namespace hoplax::framing
