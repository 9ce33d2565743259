#include "tools/trace/framing.hpp"

#include <netinet/in.h>
#include <pcap/dlt.h>

#include <algorithm>

#include "dataplane/wire/bytes.hpp"

namespace hoplax::framing {
namespace {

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

Bytes inside_ethernet(Bytes frame) {
    return inside_ethertype(frame, 12, 14);
}

/// For a tunnel's header that has an EtherType in its bytes 2 and 3.
Bytes inside_typed(Bytes packet, std::size_t header_size) {
    constexpr std::uint16_t ethernet = 0x6558;
    return load_be16(&packet[2]) == ethernet ? inside_ethernet(past(packet, header_size))
                                             : inside_ethertype(packet, 2, header_size);
}

Bytes inside_gre(Bytes packet) {
    const auto word_if = [&](std::size_t byte, int flag) -> std::size_t {
        return (packet[byte] & flag) != 0 ? 4 : 0;
    };
    const std::size_t sequence = word_if(0, 0x10);
    const std::size_t size = 4 + word_if(0, 0x80) + word_if(0, 0x20) + sequence;
    const Bytes payload = past(packet, size);
    switch (load_be16(&packet[2])) {
        case 0x88be:  // ERSPAN I has no header, and II has a sequence number as well as one
            return inside_ethernet(past(payload, sequence != 0 ? 8 : 0));
        case 0x22eb:  // ERSPAN III
            return payload.size() < 12
                       ? Bytes()
                       : inside_ethernet(past(payload, (payload[11] & 1) != 0 ? 20 : 12));
        case 0x880b:  // PPTP
            return inside_ppp(past(payload, word_if(1, 0x80)));
        default:
            return inside_typed(packet, size);
    }
}

Bytes inside_gtp(Bytes packet) {
    constexpr std::uint8_t user_data = 0xff;
    if (packet[0] >> 4 != 3 || packet[1] != user_data) {
        return {};
    }
    std::size_t size = (packet[0] & 7) != 0 ? 12 : 8;
    // Each extension starts with its length in words, and ends with the next one's type.
    while ((packet[0] & 4) != 0 && size < packet.size() && packet[size - 1] != 0) {
        size += 4 * std::max<std::size_t>(packet[size], 1);
    }
    return past(packet, size);
}

}  // namespace

Bytes past(Bytes bytes, std::size_t count) {
    return bytes.subspan(std::min(count, bytes.size()));
}

std::optional<Bytes> inside_link(int link_type, Bytes frame) {
    switch (link_type) {
        case DLT_EN10MB:
            return inside_ethernet(frame);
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

Bytes inside_ip(std::uint8_t protocol, Bytes payload) {
    if (protocol == IPPROTO_IPIP || protocol == IPPROTO_IPV6) {
        return payload;
    }
    return protocol == IPPROTO_GRE && payload.size() >= 4 ? inside_gre(payload) : Bytes();
}

Bytes inside_udp(std::uint16_t port, Bytes payload) {
    if (payload.size() < 8) {
        return {};
    }
    switch (port) {
        case 4789:
        case 8472:  // Linux's default
            return (payload[0] & 0x08) != 0 ? inside_ethernet(past(payload, 8)) : Bytes();
        case 6081:
            return payload[0] >> 6 == 0 ? inside_typed(payload, 8 + 4 * std::size_t{payload[0]})
                                        : Bytes();
        case 2152:
            return inside_gtp(payload);
        default:
            return {};
    }
}

bool is_raw_ip(int link_type) {
    // Besides its registered number, 101, raw IP was once written as 12, and by OpenBSD as 14.
    return link_type == 101 || link_type == 12 || link_type == 14 || link_type == DLT_IPV4 ||
           link_type == DLT_IPV6;
}

}  // namespace hoplax::framing
