#pragma once

#include "os/address.hpp"

namespace hoplax {

/// A stream is the UDP datagrams from one socket to one host's or group's port.
struct StreamKey {
    Family family() const { return source.family(); }

    IpAddress source;
    IpAddress destination;
    std::uint16_t source_port = 0;
    std::uint16_t destination_port = 0;

    friend auto operator<=>(const StreamKey&, const StreamKey&) = default;
};

}  // namespace hoplax
