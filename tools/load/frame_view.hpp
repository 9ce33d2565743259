#pragma once

#include <net/ethernet.h>
#include <netinet/icmp6.h>

#include "dataplane/wire/ip_header.hpp"
#include "dataplane/wire/vlan.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax::loadgen {

/// What a frame holds, as far as a generator or a receiver cares. It points into the frame.
struct FrameView {
    explicit FrameView(std::span<std::uint8_t> frame) {
        if (frame.size() < EthernetHeader::size + VlanTags::tag_size) {
            return;
        }
        type = EthernetHeader(frame.data()).type();
        untagged_from = EthernetHeader::type_at;
        if (type == VlanTags::usual_type) {
            vlan = load_be16(&frame[EthernetHeader::size]) & VlanTags::id_bits;
            untagged_from += VlanTags::tag_size;
            type = load_be16(&frame[untagged_from]);
        }
        if (type == ETHERTYPE_IP || type == ETHERTYPE_IPV6) {
            ip = IpHeader::of_whole(type == ETHERTYPE_IP ? Family::ipv4 : Family::ipv6,
                                    frame.subspan(untagged_from + 2));
        }
        transport = ip ? ip->transport() : Transport();
    }

    /// Empty unless it is UDP.
    std::span<const std::uint8_t> payload() const {
        constexpr std::size_t udp_size = 8;
        return transport.protocol == IPPROTO_UDP && transport.segment.size() >= udp_size
                   ? transport.segment.subspan(udp_size)
                   : std::span<const std::uint8_t>();
    }

    bool is_neighbour_discovery() const {
        return transport.protocol == IPPROTO_ICMPV6 && !transport.segment.empty() &&
               transport.segment[0] >= ND_ROUTER_SOLICIT && transport.segment[0] <= ND_REDIRECT;
    }

    /// Zero if it has none.
    std::uint16_t vlan = 0;
    std::uint16_t type = 0;
    /// Where the type is, behind any tag.
    std::size_t untagged_from = 0;
    std::optional<IpHeader> ip;
    Transport transport;
};

}  // namespace hoplax::loadgen
