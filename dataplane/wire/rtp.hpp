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
    static constexpr std::size_t timestamp_at = 4;
    static constexpr std::size_t ssrc_at = 8;

    /// RTCP, STUN, ZRTP, DTLS and TURN, which may share the port, do not (RFC 7983, section 7).
    static constexpr bool starts(std::span<const std::uint8_t> datagram) {
        return datagram.size() >= size && datagram[0] >> 6 == 2 && !is_rtcp(datagram);
    }

    static RtpHeader read(const std::uint8_t* bytes) {
        return {bytes[1] >= 0x80, static_cast<std::uint8_t>(bytes[1] & 0x7f), load_be16(bytes + 2),
                load_be32(bytes + timestamp_at), load_be32(bytes + ssrc_at)};
    }

    /// With no padding, extension or contributors.
    void write(std::uint8_t* bytes) const {
        bytes[0] = 0x80;
        bytes[1] = static_cast<std::uint8_t>((marker ? 0x80 : 0) | payload_type);
        store_be16(bytes + 2, sequence);
        store_be32(bytes + timestamp_at, timestamp);
        store_be32(bytes + ssrc_at, ssrc);
    }

    /// It starts a talkspurt, or ends a video frame.
    bool marker = false;
    std::uint8_t payload_type = 0;
    std::uint16_t sequence = 0;
    std::uint32_t timestamp = 0;
    std::uint32_t ssrc = 0;
};

}  // namespace hoplax
