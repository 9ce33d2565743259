#include "dataplane/forward/burst.hpp"

#include <emmintrin.h>

namespace hoplax {

std::uint64_t Burst::begin(Interface& interface, std::size_t thread, Instant time) {
    now = time;
    in = &interface;
    counters = &interface.counters[thread];
    forwarding = PacketSet::below(mbufs.size());
    punted = dropped = link_multicast = tagged = ipv4 = with_option = expiring = {};
    moved = through_linux = {};
    std::uint64_t bytes = 0;
    for (std::size_t i = 0, count = mbufs.size(); i < count; ++i) {
        const Frame one = Frame::of(mbufs[i]);
        data[i] = one.data;
        bytes += frame_size[i] = one.size();
    }
    return bytes;
}

PacketSet Burst::overdue() const {
    using Four = std::uint32_t __attribute__((vector_size(16)));
    const std::uint32_t time = now.short_ntp().bits();
    const auto laxities = [&](std::size_t i) {
        return reinterpret_cast<__m128i>(load<Four>(&deadline[i]) - time);
    };
    std::uint64_t signs = 0;
    for (std::size_t i = 0; i < mbufs.size(); i += 16) {
        const __m128i bytes = _mm_packs_epi16(_mm_packs_epi32(laxities(i), laxities(i + 4)),
                                              _mm_packs_epi32(laxities(i + 8), laxities(i + 12)));
        signs |= static_cast<std::uint64_t>(_mm_movemask_epi8(bytes)) << i;
    }
    return with_option & (PacketSet(signs) | moved);
}

}  // namespace hoplax
