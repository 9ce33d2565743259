#pragma once

#include <immintrin.h>

#include <array>
#include <cstdint>

// NOLINTBEGIN(portability-simd-intrinsics)

namespace hoplax::rules {

/// A vector of bytes, or of pairs of bytes, in one lane of 16.
class Sse {
public:
    static constexpr std::size_t size = 16;

    Sse() = default;

    [[gnu::target("sse4.2")]] static Sse load(const void* from) {
        return _mm_loadu_si128(static_cast<const __m128i*>(from));
    }
    /// Each lane from another frame. Those of two lanes are four places apart.
    [[gnu::target("sse4.2")]] static Sse load_lanes(const std::uint8_t* const* frames,
                                                    std::ptrdiff_t offset) {
        return load(frames[0] + offset);
    }
    [[gnu::target("sse4.2")]] static Sse in_each_lane(const std::array<std::uint8_t, 16>& bytes) {
        return load(&bytes);
    }
    [[gnu::target("sse4.2")]] static Sse all(std::uint8_t byte) { return _mm_set1_epi8(byte); }
    [[gnu::target("sse4.2")]] static Sse all_pairs(std::uint16_t pair) {
        return _mm_set1_epi16(pair);
    }
    [[gnu::target("sse4.2")]] void store(void* to) const {
        _mm_storeu_si128(static_cast<__m128i*>(to), bits_);
    }

    [[gnu::target("sse4.2")]] Sse operator&(const Sse& b) const {
        return _mm_and_si128(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse operator|(const Sse& b) const {
        return _mm_or_si128(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse operator^(const Sse& b) const {
        return _mm_xor_si128(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse equals(const Sse& b) const {
        return _mm_cmpeq_epi8(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse max(const Sse& b) const { return _mm_max_epu8(bits_, b.bits_); }
    /// Looks each byte of `b` up by its lower nibble. One of 128 or more gives zero.
    [[gnu::target("sse4.2")]] Sse at(const Sse& b) const {
        return _mm_shuffle_epi8(bits_, b.bits_);
    }
    /// Takes `b` where `mask` is set.
    [[gnu::target("sse4.2")]] Sse blend(const Sse& b, const Sse& mask) const {
        return _mm_blendv_epi8(bits_, b.bits_, mask.bits_);
    }

    /// These work on pairs, as unsigned numbers, and saturate.
    [[gnu::target("sse4.2")]] Sse pairs_plus(const Sse& b) const {
        return _mm_adds_epu16(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse pairs_minus(const Sse& b) const {
        return _mm_subs_epu16(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse pairs_min(const Sse& b) const {
        return _mm_min_epu16(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse pairs_equal(const Sse& b) const {
        return _mm_cmpeq_epi16(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse pairs_right(int by) const { return _mm_srli_epi16(bits_, by); }
    /// In each lane, this one's numbers and then `b`'s, at half their size.
    [[gnu::target("sse4.2")]] Sse pack_pairs(const Sse& b) const {
        return _mm_packus_epi16(bits_, b.bits_);
    }
    [[gnu::target("sse4.2")]] Sse pack_words(const Sse& b) const {
        return _mm_packus_epi32(bits_, b.bits_);
    }

    /// Takes `unit` bytes from each in turn, from the first halves of the lanes or the second.
    template <std::size_t unit>
    [[gnu::target("sse4.2")]] std::array<Sse, 2> zip(const Sse& b) const {
        if constexpr (unit == 1) {
            return {_mm_unpacklo_epi8(bits_, b.bits_), _mm_unpackhi_epi8(bits_, b.bits_)};
        } else if constexpr (unit == 2) {
            return {_mm_unpacklo_epi16(bits_, b.bits_), _mm_unpackhi_epi16(bits_, b.bits_)};
        } else if constexpr (unit == 4) {
            return {_mm_unpacklo_epi32(bits_, b.bits_), _mm_unpackhi_epi32(bits_, b.bits_)};
        } else {
            return {_mm_unpacklo_epi64(bits_, b.bits_), _mm_unpackhi_epi64(bits_, b.bits_)};
        }
    }

    /// Puts pairs in the order of their frames, if they came by `load_lanes`.
    [[gnu::target("sse4.2")]] Sse in_order() const { return bits_; }
    /// A bit for each pair of a comparison.
    [[gnu::target("sse4.2")]] std::uint32_t set_of_pairs() const {
        return _mm_movemask_epi8(_mm_packs_epi16(bits_, _mm_setzero_si128()));
    }
    /// The bits that are set in any byte.
    [[gnu::target("sse4.2")]] std::uint8_t any_bits() const {
        __m128i bits = _mm_or_si128(bits_, _mm_srli_si128(bits_, 8));
        bits = _mm_or_si128(bits, _mm_srli_si128(bits, 4));
        bits = _mm_or_si128(bits, _mm_srli_si128(bits, 2));
        return _mm_cvtsi128_si32(_mm_or_si128(bits, _mm_srli_si128(bits, 1)));
    }
    [[gnu::target("sse4.2")]] bool is_zero() const { return _mm_testz_si128(bits_, bits_) != 0; }

private:
    friend class Avx2;

    [[gnu::target("sse4.2")]] Sse(__m128i bits) : bits_(bits) {}

    __m128i bits_;
};

/// The same with two lanes. Shuffles, packs and zips work on each lane apart.
class alignas(32) Avx2 {
public:
    static constexpr std::size_t size = 32;

    Avx2() = default;
    /// With a destructor it is passed by its address, so that code for AVX2 and the templates that
    /// both kinds share agree on how to call each other, even in a build that inlines nothing.
    ~Avx2() {}

    [[gnu::target("avx2")]] static Avx2 load(const void* from) {
        return _mm256_loadu_si256(static_cast<const __m256i*>(from));
    }
    [[gnu::target("avx2")]] static Avx2 load_lanes(const std::uint8_t* const* frames,
                                                   std::ptrdiff_t offset) {
        return _mm256_loadu2_m128i(reinterpret_cast<const __m128i*>(frames[4] + offset),
                                   reinterpret_cast<const __m128i*>(frames[0] + offset));
    }
    [[gnu::target("avx2")]] static Avx2 in_each_lane(const std::array<std::uint8_t, 16>& bytes) {
        return _mm256_broadcastsi128_si256(
            _mm_loadu_si128(reinterpret_cast<const __m128i*>(&bytes)));
    }
    [[gnu::target("avx2")]] static Avx2 all(std::uint8_t byte) { return _mm256_set1_epi8(byte); }
    [[gnu::target("avx2")]] static Avx2 all_pairs(std::uint16_t pair) {
        return _mm256_set1_epi16(pair);
    }
    [[gnu::target("avx2")]] void store(void* to) const {
        _mm256_storeu_si256(static_cast<__m256i*>(to), bits_);
    }

    [[gnu::target("avx2")]] Avx2 operator&(const Avx2& b) const {
        return _mm256_and_si256(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 operator|(const Avx2& b) const {
        return _mm256_or_si256(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 operator^(const Avx2& b) const {
        return _mm256_xor_si256(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 equals(const Avx2& b) const {
        return _mm256_cmpeq_epi8(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 max(const Avx2& b) const {
        return _mm256_max_epu8(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 at(const Avx2& b) const {
        return _mm256_shuffle_epi8(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 blend(const Avx2& b, const Avx2& mask) const {
        return _mm256_blendv_epi8(bits_, b.bits_, mask.bits_);
    }

    [[gnu::target("avx2")]] Avx2 pairs_plus(const Avx2& b) const {
        return _mm256_adds_epu16(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 pairs_minus(const Avx2& b) const {
        return _mm256_subs_epu16(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 pairs_min(const Avx2& b) const {
        return _mm256_min_epu16(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 pairs_equal(const Avx2& b) const {
        return _mm256_cmpeq_epi16(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 pairs_right(int by) const { return _mm256_srli_epi16(bits_, by); }
    [[gnu::target("avx2")]] Avx2 pack_pairs(const Avx2& b) const {
        return _mm256_packus_epi16(bits_, b.bits_);
    }
    [[gnu::target("avx2")]] Avx2 pack_words(const Avx2& b) const {
        return _mm256_packus_epi32(bits_, b.bits_);
    }

    template <std::size_t unit>
    [[gnu::target("avx2")]] std::array<Avx2, 2> zip(const Avx2& b) const {
        if constexpr (unit == 1) {
            return {_mm256_unpacklo_epi8(bits_, b.bits_), _mm256_unpackhi_epi8(bits_, b.bits_)};
        } else if constexpr (unit == 2) {
            return {_mm256_unpacklo_epi16(bits_, b.bits_), _mm256_unpackhi_epi16(bits_, b.bits_)};
        } else if constexpr (unit == 4) {
            return {_mm256_unpacklo_epi32(bits_, b.bits_), _mm256_unpackhi_epi32(bits_, b.bits_)};
        } else {
            return {_mm256_unpacklo_epi64(bits_, b.bits_), _mm256_unpackhi_epi64(bits_, b.bits_)};
        }
    }

    [[gnu::target("avx2")]] Avx2 in_order() const { return _mm256_permute4x64_epi64(bits_, 0xd8); }
    [[gnu::target("avx2")]] std::uint32_t set_of_pairs() const {
        return _mm_movemask_epi8(
            _mm_packs_epi16(_mm256_castsi256_si128(bits_), _mm256_extracti128_si256(bits_, 1)));
    }
    [[gnu::target("avx2")]] std::uint8_t any_bits() const {
        return Sse(_mm_or_si128(_mm256_castsi256_si128(bits_), _mm256_extracti128_si256(bits_, 1)))
            .any_bits();
    }
    [[gnu::target("avx2")]] bool is_zero() const { return _mm256_testz_si256(bits_, bits_) != 0; }

private:
    [[gnu::target("avx2")]] Avx2(__m256i bits) : bits_(bits) {}

    __m256i bits_;
};

}  // namespace hoplax::rules

// NOLINTEND(portability-simd-intrinsics)
