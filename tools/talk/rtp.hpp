#pragma once

#include <optional>

#include "dataplane/wire/rtp.hpp"
#include "tools/talk/bytes.hpp"

namespace hoplax::talk {

/// A source's identifier.
using Ssrc = std::uint32_t;

/// RFC 3550, section 5.1.
struct RtpPacket {
    static constexpr std::size_t most_contributors = 15;

    /// None if it is malformed. The payload stays in `datagram`; an extension is passed over.
    static std::optional<RtpPacket> parse(ByteView datagram);
    Bytes bytes() const;

    /// It starts a talkspurt.
    bool marker = false;
    std::uint8_t payload_type = 0;
    std::uint16_t sequence = 0;
    std::uint32_t timestamp = 0;
    Ssrc ssrc = 0;
    std::vector<Ssrc> contributors;
    ByteView payload;
};

}  // namespace hoplax::talk
