#include "tools/trace/dissect.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "dataplane/wire/ipv4.hpp"
#include "tools/trace/framing.hpp"

namespace hoplax {
namespace {

using framing::Bytes;
using framing::past;

/// The first fragment of an IP packet, or all of it.
struct IpPacket {
    std::uint8_t protocol = IPPROTO_NONE;
    /// The source, and then the destination.
    Bytes addresses;
    Bytes payload;
    /// What IP says of that.
    std::size_t payload_size = 0;
    std::uint16_t id = 0;
};

IpPacket read_ipv4(Bytes packet) {
    const std::size_t header = (packet[0] & 0x0fU) * std::size_t{4};
    if (packet.size() < 10 || header < 20 || (load_be16(&packet[6]) & 0x1fff) != 0) {
        return {};
    }
    if (packet.size() < header) {
        return {packet[9]};
    }
    const std::size_t total = std::max<std::size_t>(load_be16(&packet[2]), header);
    return {packet[9], packet.subspan(12, 8), past(packet, header), total - header,
            load_be16(&packet[4])};
}

IpPacket read_ipv6(Bytes packet) {
    std::size_t at = 40;
    if (packet.size() < at) {
        return {};
    }
    std::uint8_t next = packet[6];
    while (at + 8 <= packet.size()) {
        std::size_t size = (packet[at + 1] + std::size_t{1}) * 8;
        if (next == IPPROTO_FRAGMENT && (load_be16(&packet[at + 2]) & 0xfff8) == 0) {
            size = 8;
        } else if (next == IPPROTO_AH) {
            size = (packet[at + 1] + std::size_t{2}) * 4;
        } else if (next != IPPROTO_HOPOPTS && next != IPPROTO_ROUTING && next != IPPROTO_DSTOPTS) {
            break;
        }
        next = packet[at];
        at += size;
    }
    const std::size_t total = std::max<std::size_t>(40 + load_be16(&packet[4]), at);
    return {next, packet.subspan(8, 32), past(packet, at), total - at};
}

IpPacket read_ip(Bytes packet) {
    const int version = packet.empty() ? 0 : packet.front() >> 4;
    return version == 4 ? read_ipv4(packet) : (version == 6 ? read_ipv6(packet) : IpPacket());
}

std::string address_text(Bytes address) {
    if (address.size() == 4) {
        return Ipv4Address(load_be32(address.data())).text();
    }
    std::array<char, INET6_ADDRSTRLEN> text{};
    return fmt::format("[{}]", inet_ntop(AF_INET6, address.data(), text.data(), text.size()));
}

UdpHeaders read_udp(const IpPacket& ip) {
    constexpr std::size_t header_size = 8;
    const Bytes udp = ip.payload;
    const std::size_t stated = udp.size() >= 6 ? load_be16(&udp[4]) : 0;
    const std::size_t length =
        stated >= header_size ? stated : std::max(ip.payload_size, header_size);
    const std::size_t half = ip.addresses.size() / 2;
    return {
        fmt::format("{}:{}>{}:{}", address_text(ip.addresses.first(half)), load_be16(udp.data()),
                    address_text(ip.addresses.last(half)), load_be16(&udp[2])),
        static_cast<std::uint32_t>(length - header_size), ip.id,
        past(udp.first(std::min(udp.size(), length)), header_size)};
}

}  // namespace

Dissection dissect(int link_type, Bytes frame, std::vector<UdpHeaders>& found) {
    constexpr int most_layers = 8;
    found.clear();
    auto packet = framing::inside_link(link_type, frame);
    if (!packet) {
        return Dissection::unknown_link_type;
    }
    for (int layer = 0; layer < most_layers && !packet->empty(); ++layer) {
        const IpPacket ip = read_ip(*packet);
        if (ip.protocol != IPPROTO_UDP) {
            packet = framing::inside_ip(ip.protocol, ip.payload);
        } else if (ip.payload.size() >= 4) {
            packet = framing::inside_udp(load_be16(&ip.payload[2]),
                                         found.emplace_back(read_udp(ip)).payload);
        } else {
            return found.empty() ? Dissection::cut_short : Dissection::udp;
        }
    }
    return found.empty() ? Dissection::other : Dissection::udp;
}

}  // namespace hoplax
