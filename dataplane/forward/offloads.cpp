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
void finish_checksum(Ipv4Header ip) {
    const bool udp = ip.protocol() == IPPROTO_UDP;
    const auto segment = ip.payload();
    const std::size_t checksum_at = udp ? 6 : 16;
    if ((!udp && ip.protocol() != IPPROTO_TCP) || ip.is_fragment() ||
        segment.size() < checksum_at + 2) {
        return;
    }
    const std::uint16_t pseudo_header =
        fold_sum(std::uint64_t{ip.source().bits()} + ip.destination().bits() + ip.protocol() +
                 segment.size());
    if (load_be16(&segment[checksum_at]) == pseudo_header) {
        const auto checksum = static_cast<std::uint16_t>(~word_sum(segment));
        // To UDP, zero means "no checksum" (RFC 768).
        store_be16(&segment[checksum_at], udp && checksum == 0 ? 0xffff : checksum);
    }
}

}  // namespace

void finish_checksums(std::span<rte_mbuf* const> mbufs) {
    for (rte_mbuf* mbuf : mbufs) {
        if (const auto ip = ipv4_header_of(Frame::of(mbuf).bytes())) {
            finish_checksum(*ip);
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
