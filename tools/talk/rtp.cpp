#include "tools/talk/rtp.hpp"

namespace hoplax::talk {

std::optional<RtpPacket> RtpPacket::parse(ByteView datagram) {
    if (datagram.size() < RtpHeader::size) {
        return std::nullopt;
    }
    const RtpHeader fixed = RtpHeader::read(datagram.data());
    RtpPacket packet{fixed.marker, fixed.payload_type, fixed.sequence, fixed.timestamp, fixed.ssrc};
    const std::uint8_t first = datagram.front();
    FieldReader fields(datagram.subspan(RtpHeader::size));
    for (int i = 0; i < (first & 0x0f); ++i) {
        packet.contributors.push_back(fields.read<Ssrc>());
    }
    if (const bool has_extension = (first & 0x10) != 0; has_extension) {
        fields.take(2);
        fields.take(4 * fields.read<std::uint16_t>());
    }
    if (first >> 6 != 2 || fields.has_overrun()) {
        return std::nullopt;
    }
    const bool is_padded = (first & 0x20) != 0;
    const std::size_t padding = is_padded ? datagram.back() : 0;
    if (is_padded && (padding == 0 || padding > fields.rest().size())) {
        return std::nullopt;
    }
    packet.payload = fields.rest().first(fields.rest().size() - padding);
    return packet;
}

Bytes RtpPacket::bytes() const {
    Bytes out(RtpHeader::size);
    RtpHeader{marker, payload_type, sequence, timestamp, ssrc}.write(out.data());
    out.front() |= static_cast<std::uint8_t>(contributors.size());
    for (const Ssrc contributor : contributors) {
        append_field<Ssrc>(out, contributor);
    }
    out.insert(out.end(), payload.begin(), payload.end());
    return out;
}

}  // namespace hoplax::talk
