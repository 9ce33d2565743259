#include "dataplane/forward/offloads.hpp"

#include <net/ethernet.h>
#include <netinet/in.h>

#include "dataplane/wire/contents.hpp"

namespace hoplax {
namespace {

bool is_unsegmented(const Frame& frame, std::size_t mtu) {
    return frame.size() > EthernetHeader::size + mtu && frame.ethernet().type() == ETHERTYPE_IP &&
           frame.ip().protocol() == IPPROTO_TCP && frame.ip().dont_fragment();
}

/// An unfinished checksum holds the sum of the pseudo-header alone. When a finished one happens
/// to equal that, finishing it again gives the same value.
void finish_checksum(std::span<const std::uint8_t> addresses, std::uint8_t protocol,
                     std::span<std::uint8_t> segment) {
    const bool udp = protocol == IPPROTO_UDP;
    const std::size_t checksum_at = udp ? 6 : 16;
    if ((!udp && protocol != IPPROTO_TCP) || segment.size() < checksum_at + 2) {
        return;
    }
    const std::uint16_t pseudo_header = fold_sum(word_sum(addresses) + protocol + segment.size());
    if (load_be16(&segment[checksum_at]) == pseudo_header) {
        const auto checksum = static_cast<std::uint16_t>(~word_sum(segment));
        // To UDP, zero means "no checksum" (RFC 768).
        store_be16(&segment[checksum_at], udp && checksum == 0 ? 0xffff : checksum);
    }
}

}  // namespace

void finish_checksums(std::span<rte_mbuf* const> mbufs) {
    for (rte_mbuf* mbuf : mbufs) {
        const Contents contents(Frame::of(mbuf).bytes());
        const auto packet = contents.bytes;
        if (const auto ip = contents.ipv4(); ip && !ip->is_fragment()) {
            finish_checksum(packet.subspan(12, 8), ip->protocol(), ip->payload());
        } else if (contents.is_ipv6()) {
            const auto rest = packet.subspan(Contents::ipv6_header_size);
            finish_checksum(packet.subspan(8, 32), packet[6],
                            rest.first(std::min<std::size_t>(load_be16(&packet[4]), rest.size())));
        }
    }
}

void drop_unsegmented(Burst& burst, std::size_t mtu) {
    for (const std::size_t i : burst.forwarding) {
        if (is_unsegmented(burst.frame(i), mtu)) {
            burst.drop(i, DropReason::unsegmented);
        }
    }
}

}  // namespace hoplax
