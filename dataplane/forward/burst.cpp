#include "dataplane/forward/burst.hpp"

#include <emmintrin.h>

namespace hoplax {

void Burst::begin(Interface& interface, std::size_t its_thread, Instant arrival) {
    static_cast<BurstSets&>(*this) = {.forwarding = PacketSet::below(mbufs.size())};
    now = arrival;
    thread = its_thread;
    open_ports = ~0U;
    ingresses.clear();
    ingresses.push_back(ingress_for(interface, forwarding));
    std::uint64_t sum = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0, count = mbufs.size(); i < count; ++i) {
        const Frame one = Frame::of(mbufs[i]);
        __builtin_prefetch(&packet(i), 1);  // which the device has not touched
        data[i] = one.data;
        sum += frame_size[i] = one.size();
    }
    bytes = sum;
}

PacketSet Burst::places_of(InterfaceIndex interface, const Column<InterfaceIndex>& column) {
    const __m128i wanted = _mm_set1_epi8(static_cast<char>(interface));
    std::uint64_t bits = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < burst_size; i += sizeof wanted) {
        const __m128i same = _mm_cmpeq_epi8(load<__m128i>(&column[i]), wanted);
        bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(same)) << i;
    }
    return PacketSet(bits);
}

std::size_t Burst::make_plain(PacketSet packets) {
    packets = packets & with_option;
    for (const std::size_t i : packets) {
        take_option_off(i);
        packet(i).clear_deadline();
    }
    with_option = with_option - packets;
    overdue = overdue - packets;
    tried = tried - packets;
    return packets.size();
}

}  // namespace hoplax
