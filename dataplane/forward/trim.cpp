#include "dataplane/forward/trim.hpp"

#include <netinet/in.h>

#include "dataplane/forward/frame.hpp"

namespace hoplax {
namespace {

constexpr std::size_t udp_header_size = 8;

/// The old checksum is mended and not made anew, so that a damaged datagram stays detectable.
void shorten_udp(std::span<std::uint8_t> udp, std::size_t length) {
    std::uint16_t tail = word_sum(udp.subspan(length));
    tail = length % 2 == 0 ? tail : __builtin_bswap16(tail);
    // The length is in the sum twice: in the header, and in the pseudo-header.
    const std::uint64_t taken_out = tail + 2 * (udp.size() - length);
    if (const std::uint16_t before = load_be16(&udp[6]); before != 0) {  // zero is "no checksum"
        store_be16(&udp[6], fold_sum(before + taken_out));
    }
    store_be16(&udp[4], static_cast<std::uint16_t>(length));
}

}  // namespace

std::uint16_t trim_datagram(Packet& packet, int quarters) {
    const Frame frame = Frame::of(packet);
    const IpHeader ip = frame.ip();
    const auto [protocol, udp, is_fragment] = ip.transport();
    if (protocol != IPPROTO_UDP || udp.size() < udp_header_size ||
        load_be16(&udp[4]) != udp.size()) {
        return packet.length;
    }
    const std::size_t kept =
        udp_header_size +
        sched::trimmed_payload(static_cast<std::uint32_t>(udp.size() - udp_header_size), quarters);
    shorten_udp(udp, kept);
    packet.flags &= ~Option::trim_bits;
    if (packet.option_at != 0) {
        ip.data()[packet.option_at + Option::flags_offset] = packet.flags;
    }
    ip.set_total_length(ip.total_length() - (udp.size() - kept));
    ip.compute_checksum();
    frame.resize(EthernetHeader::size + ip.total_length());
    return static_cast<std::uint16_t>(packet.length - (udp.size() - kept));
}

}  // namespace hoplax
