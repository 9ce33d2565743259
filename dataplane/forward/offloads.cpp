#include "dataplane/forward/offloads.hpp"

#include <net/ethernet.h>
#include <netinet/in.h>

#include "dataplane/wire/contents.hpp"

namespace hoplax {
namespace {

bool is_unsegmented(const Frame& frame, std::size_t mtu) {
    if (frame.size() <= EthernetHeader::size + mtu) {
        return false;
    }
    // The frame may have been cut short.
    const Contents contents(frame.bytes());
    const Ipv4Header ipv4(contents.bytes.data());
    return contents.bytes.size() > mtu &&
           (contents.type == ETHERTYPE_IP
                ? ipv4.protocol() == IPPROTO_TCP && ipv4.dont_fragment()
                : contents.type == ETHERTYPE_IPV6 &&
                      Ipv6Header(contents.bytes.data()).next_header() == IPPROTO_TCP);
}

/// An unfinished checksum holds the sum of the pseudo-header alone. When a finished one happens
/// to equal that, finishing it again gives the same value.
void finish_checksum(IpHeader ip) {
    const auto [protocol, segment, is_fragment] = ip.transport();
    const bool udp = protocol == IPPROTO_UDP;
    const std::size_t checksum_at = udp ? 6 : 16;
    if ((!udp && protocol != IPPROTO_TCP) || segment.size() < checksum_at + 2) {
        return;
    }
    const std::uint16_t pseudo_header =
        fold_sum(word_sum(ip.addresses()) + protocol + segment.size());
    if (load_be16(&segment[checksum_at]) == pseudo_header) {
        const auto checksum = static_cast<std::uint16_t>(~word_sum(segment));
        // To UDP, zero means "no checksum" (RFC 768).
        store_be16(&segment[checksum_at], udp && checksum == 0 ? 0xffff : checksum);
    }
}

}  // namespace

void finish_checksums(std::span<rte_mbuf* const> mbufs) {
    for (rte_mbuf* mbuf : mbufs) {
        if (const auto ip = Contents(Frame::of(mbuf).bytes()).ip()) {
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
