#pragma once

#include <bit>
#include <cstddef>
#include <span>

#include "dataplane/wire/bytes.hpp"

namespace hoplax {

/// Folds a sum of 16-bit or 32-bit words into their 16-bit ones' complement sum (RFC 1071).
constexpr std::uint16_t fold_sum(std::uint64_t sum) {
    // A number plus itself turned half way round has the sum, with its carry, in its upper half.
    const auto half = static_cast<std::uint32_t>((sum + std::rotr(sum, 32)) >> 32);
    return static_cast<std::uint16_t>((half + std::rotr(half, 16)) >> 16);
}

/// The ones' complement sum of `bytes` as big-endian words.
inline std::uint16_t word_sum(std::span<const std::uint8_t> bytes) {
    std::uint64_t sum = 0;
    std::size_t at = 0;
    for (; at + 4 <= bytes.size(); at += 4) {
        sum += load_be32(&bytes[at]);
    }
    for (; at < bytes.size(); ++at) {
        sum += std::uint64_t{bytes[at]} << (at % 2 == 0 ? 8 : 0);
    }
    return fold_sum(sum);
}

}  // namespace hoplax
