#include "dataplane/forward/burst.hpp"

#include <emmintrin.h>

namespace hoplax {

std::uint64_t Burst::begin(Interface& interface, std::size_t thread, Instant time) {
    now = time;
    in = &interface;
    counters = &interface.counters[thread];
    forwarding = PacketSet::below(mbufs.size());
    punted = dropped = link_multicast = with_option = expiring = {};
    std::uint64_t bytes = 0;
    for (std::size_t i = 0, count = mbufs.size(); i < count; ++i) {
        const Frame one = Frame::of(mbufs[i]);
        data[i] = one.data;
        bytes += frame_size[i] = one.size();
    }
    return bytes;
}

PacketSet Burst::bound_for(InterfaceIndex interface) const {
    const __m128i wanted = _mm_set1_epi8(static_cast<char>(interface));
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < burst_size; i += sizeof wanted) {
        const __m128i some = _mm_load_si128(reinterpret_cast<const __m128i*>(&out[i]));
        bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(_mm_cmpeq_epi8(some, wanted))) << i;
    }
    return forwarding & PacketSet(bits);
}

}  // namespace hoplax
