#pragma once

#include <span>

#include "dataplane/wire/bytes.hpp"

namespace hoplax {

/// Whichever port it came to (RFC 5761, section 4).
constexpr bool is_rtcp(std::span<const std::uint8_t> datagram) {
    return datagram.size() >= 2 && datagram[1] >= 192 && datagram[1] <= 223;
}

/// RTP's fixed header (RFC 3550, section 5.1). SRTP leaves it in the clear.
struct RtpHeader {
    static constexpr std::size_t size = 12;

    /// RTCP, STUN, ZRTP, DTLS and TURN, which may share the port, do not (RFC 7983, section 7).
    static constexpr bool starts(std::span<const std::uint8_t> datagram) {
        return datagram.size() >= size && datagram[0] >> 6 == 2 && !is_rtcp(datagram);
    }

    static RtpHeader read(const std::uint8_t* bytes) {
        return {bytes[1] >= 0x80, static_cast<std::uint8_t>(bytes[1] & 0x7f), load_be16(bytes + 2),
                load_be32(bytes + 4), load_be32(bytes + 8)};
    }

    /// It starts a talkspurt, or ends a video frame.
    bool marker = false;
    std::uint8_t payload_type = 0;
    std::uint16_t sequence = 0;
    std::uint32_t timestamp = 0;
    std::uint32_t ssrc = 0;
};

}  // namespace hoplax
