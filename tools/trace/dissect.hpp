#pragma once

#include <cstdint>
#include <span>
#include <string>

namespace hoplax {

enum class Dissection : std::uint8_t {
    udp,
    /// Not the start of a UDP datagram.
    other,
    /// UDP, but the capture stops short of its ports.
    cut_short,
    unknown_link_type,
};

struct UdpHeaders {
    std::string flow;
    std::uint32_t payload_size = 0;
};

/// Looks for the start of a UDP datagram in a captured frame, and fills `found` if there is one.
/// Sizes come from the headers, never from how much was captured.
Dissection dissect(int link_type, std::span<const std::uint8_t> frame, UdpHeaders& found);

/// Whether frames of this link type start with their IP header.
bool is_raw_ip(int link_type);

}  // namespace hoplax
