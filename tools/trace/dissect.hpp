#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "tools/trace/frames.hpp"

namespace hoplax {

enum class Dissection : std::uint8_t {
    udp,
    /// Not the start of a UDP datagram.
    other,
    /// The capture stops short of its ports, and it is UDP or may be.
    cut_short,
    /// It has more tunnels than are read. What was found in those is given.
    too_deep,
    unknown_link_type,
};

struct UdpHeaders {
    std::string flow;
    std::uint32_t payload_size = 0;
    std::uint16_t ip_id = 0;
    /// As much as was captured.
    std::span<const std::uint8_t> payload;
    /// Of its IP packet. Zero if that is a fragment.
    std::size_t whole_ip_size = 0;
};

inline constexpr int most_ip_layers = 8;

/// Looks for the starts of UDP datagrams in a captured frame: a tunnel's own, and then those
/// within it. Sizes come from the headers, and where offload has left those at zero from the
/// frame's length on the wire; never from how much was captured.
Dissection dissect(const CapturedFrame& frame, std::vector<UdpHeaders>& found);

}  // namespace hoplax
