#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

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
    std::uint16_t ip_id = 0;
    /// As much as was captured.
    std::span<const std::uint8_t> payload;
};

/// Looks for the starts of UDP datagrams in a captured frame: a tunnel's own, and then those
/// within it. Sizes come from the headers, never from how much was captured.
Dissection dissect(int link_type, std::span<const std::uint8_t> frame,
                   std::vector<UdpHeaders>& found);

}  // namespace hoplax
