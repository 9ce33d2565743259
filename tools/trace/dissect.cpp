#include "tools/trace/dissect.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <pcap/dlt.h>

#include <algorithm>
#include <array>
#include <optional>

#include "dataplane/wire/ipv4.hpp"

namespace hoplax {
namespace {

using Bytes = std::span<const std::uint8_t>;

Bytes past(Bytes bytes, std::size_t count) {
    return bytes.subspan(std::min(count, bytes.size()));
}

/// The IP packet in a PPP frame's protocol field and payload, or nothing.
Bytes inside_ppp(Bytes frame) {
    frame = past(frame, frame.size() >= 2 && frame[0] == 0xff && frame[1] == 0x03 ? 2 : 0);
    frame = past(frame, !frame.empty() && frame[0] == 0 ? 1 : 0);  // the field may be compressed
    return !frame.empty() && (frame[0] == 0x21 || frame[0] == 0x57) ? past(frame, 1) : Bytes();
}

/// The IP packet in a frame with an EtherType at `type_at`, or nothing.
Bytes inside_ethertype(Bytes frame, std::size_t type_at, std::size_t header_size) {
    for (; frame.size() >= header_size; type_at = header_size + 2, header_size += 4) {
        Bytes payload = past(frame, header_size);
        switch (load_be16(&frame[type_at])) {
            case 0x0800:
            case 0x86dd:
                return payload;
            case 0x8100:  // VLAN tags, as many as there are
            case 0x88a8:
            case 0x9100:
            case 0x9200:
                continue;
            case 0x8864:  // PPPoE
                return inside_ppp(past(payload, 6));
            case 0x8847:  // MPLS labels, down to the one marked as the last
                while (payload.size() >= 4 && (payload[2] & 1) == 0) {
                    payload = past(payload, 4);
                }
                return past(payload, 4);
            default:
                return {};
        }
    }
    return {};
}

/// The IP packet in an unencrypted 802.11 data frame, or nothing.
Bytes inside_wifi(Bytes frame) {
    if (frame.size() < 24 || (frame[0] & 0x0c) != 0x08 || (frame[1] & 0x40) != 0) {
        return {};
    }
    const bool qos = (frame[0] & 0x80) != 0;
    const std::size_t header = 24 + ((frame[1] & 3) == 3 ? 6 : 0) + (qos ? 2 : 0) +
                               (qos && (frame[1] & 0x80) != 0 ? 4 : 0);
    return inside_ethertype(past(frame, header), 6, 8);
}

std::optional<Bytes> ip_packet_in(int link_type, Bytes frame) {
    switch (link_type) {
        case DLT_EN10MB:
            return inside_ethertype(frame, 12, 14);
        case DLT_LINUX_SLL:
            return inside_ethertype(frame, 14, 16);
        case DLT_LINUX_SLL2:
            return inside_ethertype(frame, 0, 20);
        case DLT_C_HDLC:
            return inside_ethertype(frame, 2, 4);
        case DLT_NULL:
        case DLT_LOOP:
            return past(frame, 4);
        case DLT_PPP:
        case DLT_PPP_SERIAL:
            return inside_ppp(frame);
        case DLT_PPP_ETHER:
            return inside_ppp(past(frame, 6));
        case DLT_IEEE802_11:
            return inside_wifi(frame);
        case DLT_IEEE802_11_RADIO:
            return frame.size() < 4 ? Bytes() : inside_wifi(past(frame, frame[2] | frame[3] << 8));
        default:
            return is_raw_ip(link_type) ? std::optional(frame) : std::nullopt;
    }
}

std::string address_text(Bytes address) {
    if (address.size() == 4) {
        return Ipv4Address(load_be32(address.data())).text();
    }
    std::array<char, INET6_ADDRSTRLEN> text{};
    return fmt::format("[{}]", inet_ntop(AF_INET6, address.data(), text.data(), text.size()));
}

/// `addresses` holds the source and then the destination. `ip_payload` is what IP says of the size.
Dissection dissect_udp(Bytes addresses, Bytes udp, std::size_t ip_payload, UdpHeaders& found) {
    constexpr std::size_t header_size = 8;
    if (udp.size() < 4) {
        return Dissection::cut_short;
    }
    const std::size_t stated = udp.size() >= 6 ? load_be16(&udp[4]) : 0;
    const std::size_t length = stated >= header_size ? stated : std::max(ip_payload, header_size);
    const std::size_t half = addresses.size() / 2;
    found.flow =
        fmt::format("{}:{}>{}:{}", address_text(addresses.first(half)), load_be16(udp.data()),
                    address_text(addresses.last(half)), load_be16(&udp[2]));
    found.payload_size = static_cast<std::uint32_t>(length - header_size);
    return Dissection::udp;
}

Dissection dissect_ipv4(Bytes packet, UdpHeaders& found) {
    const std::size_t header = (packet[0] & 0x0fU) * std::size_t{4};
    if (packet.size() < 10 || packet[9] != IPPROTO_UDP || header < 20 ||
        (load_be16(&packet[6]) & 0x1fff) != 0) {
        return Dissection::other;
    }
    if (packet.size() < header) {
        return Dissection::cut_short;
    }
    const std::size_t total = std::max<std::size_t>(load_be16(&packet[2]), header);
    return dissect_udp(packet.subspan(12, 8), past(packet, header), total - header, found);
}

Dissection dissect_ipv6(Bytes packet, UdpHeaders& found) {
    std::size_t at = 40;
    if (packet.size() < at) {
        return Dissection::other;
    }
    std::uint8_t next = packet[6];
    while (next != IPPROTO_UDP && at + 8 <= packet.size()) {
        std::size_t size = (packet[at + 1] + std::size_t{1}) * 8;
        if (next == IPPROTO_FRAGMENT && (load_be16(&packet[at + 2]) & 0xfff8) == 0) {
            size = 8;
        } else if (next == IPPROTO_AH) {
            size = (packet[at + 1] + std::size_t{2}) * 4;
        } else if (next != IPPROTO_HOPOPTS && next != IPPROTO_ROUTING && next != IPPROTO_DSTOPTS) {
            return Dissection::other;
        }
        next = packet[at];
        at += size;
    }
    const std::size_t total = std::max<std::size_t>(40 + load_be16(&packet[4]), at);
    return next == IPPROTO_UDP
               ? dissect_udp(packet.subspan(8, 32), past(packet, at), total - at, found)
               : Dissection::other;
}

}  // namespace

bool is_raw_ip(int link_type) {
    // Besides its registered number, 101, raw IP was once written as 12, and by OpenBSD as 14.
    return link_type == 101 || link_type == 12 || link_type == 14 || link_type == DLT_IPV4 ||
           link_type == DLT_IPV6;
}

Dissection dissect(int link_type, Bytes frame, UdpHeaders& found) {
    const auto packet = ip_packet_in(link_type, frame);
    if (!packet) {
        return Dissection::unknown_link_type;
    }
    const int version = packet->empty() ? 0 : packet->front() >> 4;
    if (version == 4) {
        return dissect_ipv4(*packet, found);
    }
    return version == 6 ? dissect_ipv6(*packet, found) : Dissection::other;
}

}  // namespace hoplax
