#include <immintrin.h>

#include "dataplane/forward/ip4.hpp"

namespace hoplax::step {
namespace {

constexpr std::size_t lane_count = 8;
/// "More fragments" and the offset, in the second word.
constexpr auto fragment_bits = static_cast<std::int32_t>(__builtin_bswap32(0x3fff));

/// One 32-bit word from each of eight frames, in the machine's byte order: its first byte is the
/// least significant. A comparison gives -1 for true.
using Lanes = std::int32_t __attribute__((vector_size(32)));

// NOLINTBEGIN(portability-simd-intrinsics)

/// The first eight words of each frame's IP header.
[[gnu::target("avx2")]] inline void load_words(std::uint8_t* const* frames,
                                               std::array<Lanes, 8>& words) {
#pragma GCC unroll 2
    for (std::size_t half = 0; half < 2; ++half) {
        Lanes rows[4];
#pragma GCC unroll 4
        for (std::size_t i = 0; i < 4; ++i) {
            rows[i] = reinterpret_cast<Lanes>(_mm256_loadu2_m128i(
                reinterpret_cast<const __m128i*>(frames[i + 4] + EthernetHeader::size + 16 * half),
                reinterpret_cast<const __m128i*>(frames[i] + EthernetHeader::size + 16 * half)));
        }
        const Lanes a = __builtin_shufflevector(rows[0], rows[1], 0, 8, 1, 9, 4, 12, 5, 13);
        const Lanes b = __builtin_shufflevector(rows[2], rows[3], 0, 8, 1, 9, 4, 12, 5, 13);
        const Lanes c = __builtin_shufflevector(rows[0], rows[1], 2, 10, 3, 11, 6, 14, 7, 15);
        const Lanes d = __builtin_shufflevector(rows[2], rows[3], 2, 10, 3, 11, 6, 14, 7, 15);
        words[4 * half] = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
        words[4 * half + 1] = __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
        words[4 * half + 2] = __builtin_shufflevector(c, d, 0, 1, 8, 9, 4, 5, 12, 13);
        words[4 * half + 3] = __builtin_shufflevector(c, d, 2, 3, 10, 11, 6, 7, 14, 15);
    }
}

[[gnu::target("avx2")]] inline Lanes swapped(Lanes word) {
    const __m256i order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
    return reinterpret_cast<Lanes>(_mm256_shuffle_epi8(reinterpret_cast<__m256i>(word), order));
}

[[gnu::target("avx2")]] inline Lanes upper_half(Lanes word) {
    return reinterpret_cast<Lanes>(_mm256_srli_epi32(reinterpret_cast<__m256i>(word), 16));
}

[[gnu::target("avx2")]] inline std::uint64_t bits_of(Lanes flags) {
    return static_cast<unsigned>(_mm256_movemask_ps(reinterpret_cast<__m256>(flags)));
}

// NOLINTEND(portability-simd-intrinsics)

/// A step towards a ones' complement sum, which is the same in either byte order.
[[gnu::target("avx2")]] inline Lanes halves(Lanes word) {
    return (word & 0xffff) + upper_half(word);
}

[[gnu::target("avx2")]] inline Lanes is_usual_address(Lanes address) {
    const Lanes first = address & 0xff;
    return (first > 0) & ~((first > 223) | (first == 127));
}

template <class T>
[[gnu::target("avx2")]] inline void put(Burst::Column<T>& column, std::size_t first, Lanes values) {
    static_assert(sizeof(T) * lane_count == sizeof values);
    std::memcpy(static_cast<void*>(&column[first]), &values, sizeof values);
}

}  // namespace

[[gnu::target("avx2")]] PacketSet ip4_avx2(Burst& burst) {
    sched::Metadata blank = burst.plain_metadata();
    const int plain_metadata = std::bit_cast<int>(blank);
    blank.take_option(0, Hops());
    const int marked_metadata = std::bit_cast<int>(blank);
    const std::size_t count = burst.mbufs.size();
    for (std::size_t spare = count; spare % lane_count != 0; ++spare) {
        burst.data[spare] = burst.data[0];
    }
    std::uint64_t usual = 0;
    std::uint64_t marked = 0;
    std::uint64_t budgeted = 0;
    std::uint64_t expiring = 0;
    std::uint64_t padded = 0;
    for (std::size_t first = 0; first < count; first += lane_count) {
        std::array<Lanes, 8> words;
        load_words(&burst.data[first], words);
        const auto [version, fragment, ttl, source, destination, option, time, behind_option] =
            words;

        const Lanes is_budget = (option & 0xffff) == (Option::budget_type | Option::size << 8);
        const Lanes is_marked =
            ((version & 0xff) == 0x47) &
            (is_budget | ((option & 0xffff) == (Option::deadline_type | Option::size << 8)));
        const Lanes length = swapped(version) & 0xffff;
        const Lanes padding = reinterpret_cast<const Lanes&>(burst.frame_size[first]) -
                              static_cast<int>(EthernetHeader::size) - length;
        const Lanes sum = halves(version) + halves(fragment) + halves(ttl) + halves(source) +
                          halves(destination) + ((halves(option) + halves(time)) & is_marked);
        const Lanes ports = is_marked ? behind_option : option;
        const Lanes is_usual = (is_marked | ((version & 0xff) == 0x45)) & (length > 27) &
                               ((fragment & fragment_bits) == 0) &
                               (ports != static_cast<int>(__builtin_bswap32(dhcp_answer_ports))) &
                               (padding > -1) & (halves(halves(sum)) == 0xffff) &
                               is_usual_address(source) & is_usual_address(destination);
        usual |= bits_of(is_usual) << first;
        marked |= bits_of(is_marked) << first;
        budgeted |= bits_of(is_budget) << first;
        expiring |= bits_of((ttl & 0xfe) == 0) << first;
        padded |= bits_of(padding > 0) << first;

        const Lanes hops_and_flags = (option >> 24 & 0xff) << sched::Metadata::hops_shift |
                                     (option >> 16 & Option::known_flags)
                                         << sched::Metadata::flags_shift;
        put(burst.metadata, first,
            length | (is_marked ? hops_and_flags | marked_metadata : Lanes{} + plain_metadata));
        put(burst.destination, first, swapped(destination));
        put(burst.option_at, first, is_marked & static_cast<int>(Ipv4Header::min_size));
        put(burst.time, first, swapped(time));
    }
    const PacketSet done =
        PacketSet(usual) & (burst.forwarding - burst.link_multicast - burst.ipv6);
    burst.with_option = PacketSet(marked) & done;
    burst.with_budget = PacketSet(budgeted) & burst.with_option;
    burst.expiring = PacketSet(expiring) & done;
    for (const std::size_t i : PacketSet(padded) & done) {
        burst.frame(i).resize(EthernetHeader::size + burst.metadata[i].length);
    }
    return done;
}

}  // namespace hoplax::step
