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
    /// Zero if it is a fragment.
    std::size_t whole_size = 0;
};

/// It stands for one whose headers end too soon to tell what it holds.
constexpr IpPacket perhaps_udp{IPPROTO_UDP};

IpPacket read_ipv4(Bytes packet, std::size_t on_wire) {
    const std::size_t header = (packet[0] & 0x0fU) * std::size_t{4};
    if (packet.size() < 10) {
        return perhaps_udp;
    }
    if (header < 20 || (load_be16(&packet[6]) & 0x1fff) != 0) {
        return {};
    }
    if (packet.size() < header) {
        return {packet[9]};
    }
    const std::size_t stated = load_be16(&packet[2]);
    const std::size_t total = std::max(stated != 0 ? stated : on_wire, header);
    const bool has_more_fragments = (packet[6] & 0x20) != 0;
    return {packet[9],      packet.subspan(12, 8), past(packet, header),
            total - header, load_be16(&packet[4]), has_more_fragments ? 0 : total};
}

bool is_ipv6_extension(std::uint8_t type) {
    return type == IPPROTO_HOPOPTS || type == IPPROTO_ROUTING || type == IPPROTO_DSTOPTS ||
           type == IPPROTO_FRAGMENT || type == IPPROTO_AH;
}

IpPacket read_ipv6(Bytes packet, std::size_t on_wire) {
    if (packet.size() < 8) {
        return perhaps_udp;
    }
    std::size_t at = 40;
    std::uint8_t next = packet[6];
    bool is_fragment = false;
    while (is_ipv6_extension(next)) {
        if (at + 4 > packet.size()) {
            return perhaps_udp;
        }
        std::size_t size = (packet[at + 1] + std::size_t{1}) * 8;
        if (next == IPPROTO_FRAGMENT) {
            if ((load_be16(&packet[at + 2]) & 0xfff8) != 0) {
                return {};
            }
            is_fragment = true;
            size = 8;
        } else if (next == IPPROTO_AH) {
            size = (packet[at + 1] + std::size_t{2}) * 4;
        }
        next = packet[at];
        at += size;
    }
    if (packet.size() < at) {
        return {next};
    }
    const std::size_t stated = load_be16(&packet[4]);
    const std::size_t total = std::max(stated != 0 ? 40 + stated : on_wire, at);
    return {next, packet.subspan(8, 32), past(packet, at), total - at, 0, is_fragment ? 0 : total};
}

/// The capture lacks the last `missing` bytes of the frame.
IpPacket read_ip(Bytes packet, std::size_t missing) {
    constexpr std::size_t largest_bundle = 512 << 10;  // Linux's GSO_MAX_SIZE
    const std::size_t on_wire = std::min(packet.size() + missing, largest_bundle);
    const int version = packet.front() >> 4;
    return version == 4 ? read_ipv4(packet, on_wire)
                        : (version == 6 ? read_ipv6(packet, on_wire) : IpPacket());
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
        past(udp.first(std::min(udp.size(), length)), header_size), ip.whole_size};
}

}  // namespace

Dissection dissect(const CapturedFrame& frame, std::vector<UdpHeaders>& found) {
    found.clear();
    auto packet = framing::inside_link(frame.link_type, frame.bytes);
    if (!packet) {
        return Dissection::unknown_link_type;
    }
    const std::size_t missing =
        frame.length - std::min<std::size_t>(frame.length, frame.bytes.size());
    for (int layer = 0; !packet->empty(); ++layer) {
        if (layer == most_ip_layers) {
            return Dissection::too_deep;
        }
        const IpPacket ip = read_ip(*packet, missing);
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
