#pragma once

#include <immintrin.h>

#include <array>
#include <cstdint>

/// Work on eight packets at once. Only for a processor with AVX2.
namespace hoplax::lanes {

inline constexpr std::size_t count = 8;

/// One 32-bit word of each packet, in the machine's byte order: its first byte is the least
/// significant. A comparison gives -1 for true.
using Lanes = std::int32_t __attribute__((vector_size(32)));
using Four = std::array<Lanes, 4>;

/// The same word in each lane. An instruction takes this from memory for nothing, where GCC 12
/// would build a constant anew with three, so it is not declared as one.
template <std::int32_t word>
[[gnu::used]] static Lanes each{word, word, word, word, word, word, word, word};

// NOLINTBEGIN(portability-simd-intrinsics)

/// Turns rows of four words into columns, and back, in each half of the lanes.
[[gnu::target("avx2"), gnu::always_inline]] inline Four transposed(const Four& rows) {
    const Lanes a = __builtin_shufflevector(rows[0], rows[1], 0, 8, 1, 9, 4, 12, 5, 13);
    const Lanes b = __builtin_shufflevector(rows[2], rows[3], 0, 8, 1, 9, 4, 12, 5, 13);
    const Lanes c = __builtin_shufflevector(rows[0], rows[1], 2, 10, 3, 11, 6, 14, 7, 15);
    const Lanes d = __builtin_shufflevector(rows[2], rows[3], 2, 10, 3, 11, 6, 14, 7, 15);
    return {__builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13),
            __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15),
            __builtin_shufflevector(c, d, 0, 1, 8, 9, 4, 5, 12, 13),
            __builtin_shufflevector(c, d, 2, 3, 10, 11, 6, 7, 14, 15)};
}

/// The four words at `offset` in each frame.
[[gnu::target("avx2"), gnu::always_inline]] inline Four gather_rows(std::uint8_t* const* frames,
                                                                    std::size_t offset) {
    Four rows;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < rows.size(); ++i) {
        rows[i] = reinterpret_cast<Lanes>(
            _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(frames[i + 4] + offset),
                                reinterpret_cast<const __m128i*>(frames[i] + offset)));
    }
    return transposed(rows);
}

/// Writes each lane's eight words to where `place_of(lane)` points.
template <class PlaceOf>
[[gnu::target("avx2"), gnu::always_inline]] inline void scatter_rows(const Four& front,
                                                                     const Four& back,
                                                                     PlaceOf place_of) {
    const Four fronts = transposed(front);
    const Four backs = transposed(back);
#pragma GCC unroll 4
    for (std::size_t i = 0; i < fronts.size(); ++i) {
        const auto one = reinterpret_cast<__m256i>(fronts[i]);
        const auto other = reinterpret_cast<__m256i>(backs[i]);
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(place_of(i)),
                            _mm256_permute2x128_si256(one, other, 0x20));
        _mm256_storeu_si256(reinterpret_cast<__m256i*>(place_of(i + 4)),
                            _mm256_permute2x128_si256(one, other, 0x31));
    }
}

/// From eight bytes.
[[gnu::target("avx2")]] inline Lanes widened(const void* bytes) {
    return reinterpret_cast<Lanes>(
        _mm256_cvtepu8_epi32(_mm_loadl_epi64(static_cast<const __m128i*>(bytes))));
}

[[gnu::target("avx2")]] inline Lanes swapped(Lanes word) {
    const __m256i order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12));
    return reinterpret_cast<Lanes>(_mm256_shuffle_epi8(reinterpret_cast<__m256i>(word), order));
}

[[gnu::target("avx2")]] inline Lanes sum_of_signed_halves(Lanes word) {
    return reinterpret_cast<Lanes>(_mm256_madd_epi16(reinterpret_cast<__m256i>(word),
                                                     reinterpret_cast<__m256i>(each<0x1'0001>)));
}

[[gnu::target("avx2")]] inline Lanes chosen(Lanes test, Lanes if_true, Lanes if_false) {
    return reinterpret_cast<Lanes>(_mm256_blendv_ps(reinterpret_cast<__m256>(if_false),
                                                    reinterpret_cast<__m256>(if_true),
                                                    reinterpret_cast<__m256>(test)));
}

[[gnu::target("avx2")]] inline Lanes wrapped_difference(Lanes a, Lanes b) {
    return reinterpret_cast<Lanes>(
        _mm256_sub_epi32(reinterpret_cast<__m256i>(a), reinterpret_cast<__m256i>(b)));
}

/// The lanes that are negative, as true is.
[[gnu::target("avx2")]] inline std::uint8_t bits_of(Lanes flags) {
    return static_cast<std::uint8_t>(_mm256_movemask_ps(reinterpret_cast<__m256>(flags)));
}

// NOLINTEND(portability-simd-intrinsics)

}  // namespace hoplax::lanes
