#include "dataplane/forward/mark.hpp"

#include <xmmintrin.h>

namespace hoplax::step {

/// As Burst::note_option, but four packets at a time. Returns those that get an option.
PacketSet Marks::record(Burst& burst, const Burst::Ingress& in, std::uint32_t offset) const {
    using Four = std::uint32_t __attribute__((vector_size(16)));
    const auto bits_of = [](auto answers) -> std::uint64_t {
        return _mm_movemask_ps(reinterpret_cast<__m128>(answers));
    };
    sched::Metadata blank = Burst::plain_metadata(in);
    blank.take_option(0, Hops());
    const auto marked_metadata = std::bit_cast<std::uint32_t>(blank);
    const std::uint32_t now = burst.now.short_ntp().bits();
    std::uint64_t marked = 0;
    std::uint64_t budgeted = 0;
    for (std::size_t i = 0, count = burst.mbufs.size(); i < count; i += 4) {
        const auto head = load<Four>(&heads_[i]);
        const auto delay = load<Four>(&delays_[i]);
        const auto is_budget = (head & 0xff) == Option::budget_type;
        const Four hops = head >> 8 * Option::hops_offset;
        const Four flags = head >> 8 * Option::flags_offset & Option::known_flags;
        const Four length = load<Four>(&burst.metadata[i]) & 0xffff;
        const auto put = [&](void* column, Four values) {
            store(column, head != 0 ? values : load<Four>(column));
        };
        put(&burst.metadata[i], length | marked_metadata | hops << sched::Metadata::hops_shift |
                                    flags << sched::Metadata::flags_shift);
        put(&burst.time[i], is_budget ? delay : delay + now);
        put(&burst.option_at[i], Four{} + offset);
        marked |= bits_of(head != 0) << i;
        budgeted |= bits_of(is_budget) << i;
    }
    burst.with_option = burst.with_option | PacketSet(marked);
    burst.with_budget = (burst.with_budget - PacketSet(marked)) | PacketSet(budgeted);
    return PacketSet(marked);
}

template <Family family>
std::size_t Marks::apply(Burst& burst, const Burst::Ingress& in, std::uint8_t ipv6_type) const {
    const PacketSet packets = record(
        burst, in, family == Family::ipv4 ? Ipv4Header::min_size : ipv6_option::first_offset);
    for (const std::size_t i : packets) {
        const std::uint64_t time = __builtin_bswap32(burst.time[i]);
        const Frame before = burst.frame(i);
        Frame frame = before;
        frame.add_option(heads_[i] | time << 8 * Option::time_offset, family, ipv6_type);
        burst.data[i] = frame.data;
        burst.metadata[i].length += before.data - frame.data;
    }
    return packets.size();
}

template std::size_t Marks::apply<Family::ipv4>(Burst&, const Burst::Ingress&, std::uint8_t) const;
template std::size_t Marks::apply<Family::ipv6>(Burst&, const Burst::Ingress&, std::uint8_t) const;

}  // namespace hoplax::step
