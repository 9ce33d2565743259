#include "dataplane/forward/burst.hpp"

#include <emmintrin.h>

#include "dataplane/wire/contents.hpp"
#include "dataplane/wire/flow_hash.hpp"

namespace hoplax {

void Burst::begin(Interface& interface, std::size_t its_thread, Instant arrival) {
    now = arrival;
    thread = its_thread;
    has_device_hashes = false;
    forwarding = PacketSet::below(mbufs.size());
    ingresses.clear();
    ingresses.push_back(ingress_for(interface, forwarding));
    punted = dropped = link_multicast = tagged = ipv4 = ipv6 = with_option = expiring = {};
    with_budget = hiding = moved = through_linux = ip_multicast = branching = of_streams = {};
    open_ports = ~0U;
    std::uint64_t sum = 0;
    for (std::size_t i = 0, count = mbufs.size(); i < count; ++i) {
        const Frame one = Frame::of(mbufs[i]);
        data[i] = one.data;
        sum += frame_size[i] = one.size();
    }
    bytes = sum;
}

PacketSet Burst::places_of(InterfaceIndex interface, const Column<InterfaceIndex>& column) {
    const __m128i wanted = _mm_set1_epi8(static_cast<char>(interface));
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < burst_size; i += sizeof wanted) {
        const __m128i same = _mm_cmpeq_epi8(load<__m128i>(&column[i]), wanted);
        bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(same)) << i;
    }
    return PacketSet(bits);
}

std::uint32_t Burst::flow_hash(std::size_t i) const {
    if (has_device_hashes && (mbufs[i]->ol_flags & RTE_MBUF_F_RX_RSS_HASH) != 0) {
        // Its low bits have chosen this worker.
        return static_cast<std::uint32_t>(mixed(mbufs[i]->hash.rss));
    }
    const auto ip = (ipv4 | ipv6).has(i) ? frame(i).ip() : Contents(frame(i).bytes()).ip();
    return ip ? hoplax::flow_hash(*ip, 0) : 0;
}

PacketSet Burst::overdue() const {
    using Four = std::uint32_t __attribute__((vector_size(16)));
    const auto before = [this](PacketSet packets, std::uint32_t limit) {
        const auto laxities = [&](std::size_t i) {
            return reinterpret_cast<__m128i>(load<Four>(&time[i]) - limit);
        };
        std::uint64_t signs = 0;
        for (std::size_t i = 0; i < mbufs.size() && !packets.empty(); i += 16) {
            const __m128i bytes =
                _mm_packs_epi16(_mm_packs_epi32(laxities(i), laxities(i + 4)),
                                _mm_packs_epi32(laxities(i + 8), laxities(i + 12)));
            signs |= static_cast<std::uint64_t>(_mm_movemask_epi8(bytes)) << i;
        }
        return packets & PacketSet(signs);
    };
    return before(with_option - with_budget, now.short_ntp().bits()) |
           before(with_option & with_budget, 0) | (with_option & moved);
}

}  // namespace hoplax
