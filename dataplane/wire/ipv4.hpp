#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

#include "os/address.hpp"

namespace hoplax {

inline std::uint16_t load_be16(const std::uint8_t* bytes) {
    std::uint16_t value = 0;
    std::memcpy(&value, bytes, sizeof value);
    return __builtin_bswap16(value);
}

inline std::uint32_t load_be32(const std::uint8_t* bytes) {
    std::uint32_t value = 0;
    std::memcpy(&value, bytes, sizeof value);
    return __builtin_bswap32(value);
}

inline void store_be16(std::uint8_t* bytes, std::uint16_t value) {
    value = __builtin_bswap16(value);
    std::memcpy(bytes, &value, sizeof value);
}

inline void store_be32(std::uint8_t* bytes, std::uint32_t value) {
    value = __builtin_bswap32(value);
    std::memcpy(bytes, &value, sizeof value);
}

/// Folds a sum of 16-bit or 32-bit words into their 16-bit ones' complement sum (RFC 1071).
constexpr std::uint16_t fold_sum(std::uint64_t sum) {
    sum = (sum & 0xffff'ffff) + (sum >> 32);
    sum = (sum & 0xffff) + (sum >> 16);
    sum = (sum & 0xffff) + (sum >> 16);
    return static_cast<std::uint16_t>(sum + (sum >> 16));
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

/// A view of an IPv4 header (RFC 791). The caller sees to it that the bytes are there.
class Ipv4Header {
public:
    static constexpr std::size_t min_size = 20;
    static constexpr std::size_t max_size = 60;

    explicit Ipv4Header(std::uint8_t* bytes) : bytes_(bytes) {}

    int version() const { return bytes_[0] >> 4; }
    std::size_t size() const { return (bytes_[0] & 0x0fU) * std::size_t{4}; }
    std::uint16_t total_length() const { return load_be16(bytes_ + 2); }
    bool dont_fragment() const { return (bytes_[6] & 0x40) != 0; }
    bool is_fragment() const { return (load_be16(bytes_ + 6) & 0x3fff) != 0; }
    std::uint8_t ttl() const { return bytes_[ttl_at]; }
    std::uint8_t protocol() const { return bytes_[9]; }
    Ipv4Address source() const { return Ipv4Address(load_be32(bytes_ + 12)); }
    Ipv4Address destination() const { return Ipv4Address(load_be32(bytes_ + 16)); }

    std::uint8_t* data() const { return bytes_; }
    std::span<std::uint8_t> options() const { return {bytes_ + min_size, size() - min_size}; }
    std::span<std::uint8_t> payload() const { return {bytes_ + size(), total_length() - size()}; }

    bool checksum_is_right() const {
        // Whether a sum is all ones does not depend on byte order, so the words are not swapped.
        const auto word = [this](std::size_t at) {
            std::uint32_t value = 0;
            std::memcpy(&value, bytes_ + at, sizeof value);
            return std::uint64_t{value};
        };
        std::uint64_t sum = word(0) + word(4) + word(8) + word(12) + word(16);
        for (std::size_t at = min_size; at < size(); at += 4) {
            sum += word(at);
        }
        return fold_sum(sum) == 0xffff;
    }

    /// Leaves the checksum to the caller.
    void set_total_length(std::size_t length) const {
        store_be16(bytes_ + 2, static_cast<std::uint16_t>(length));
    }

    void compute_checksum() const {
        store_be16(bytes_ + checksum_at, 0);
        store_be16(bytes_ + checksum_at, static_cast<std::uint16_t>(~word_sum({bytes_, size()})));
    }

    /// Takes one from the header's byte at `offset`, modulo 256, and mends the checksum.
    void decrement(std::size_t offset) const {
        const std::uint32_t shift = offset % 2 == 0 ? 8 : 0;
        const std::uint32_t before = std::uint32_t{bytes_[offset]} << shift;
        const std::uint32_t after = std::uint32_t{--bytes_[offset]} << shift;
        // RFC 1624, equation 3. The sum is below 2^18, so two folds are enough.
        std::uint32_t sum = (load_be16(bytes_ + checksum_at) ^ 0xffffU) + (before ^ 0xffff) + after;
        sum = (sum & 0xffff) + (sum >> 16);
        store_be16(bytes_ + checksum_at, static_cast<std::uint16_t>(~(sum + (sum >> 16))));
    }

    void decrement_ttl() const { decrement(ttl_at); }

private:
    static constexpr std::size_t ttl_at = 8;
    static constexpr std::size_t checksum_at = 10;

    std::uint8_t* bytes_;
};

}  // namespace hoplax
