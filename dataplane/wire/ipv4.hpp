#pragma once

#include <netinet/in.h>

#include <cstddef>
#include <cstdint>
#include <span>

#include "dataplane/wire/checksum.hpp"
#include "dataplane/wire/transport.hpp"
#include "os/address.hpp"

namespace hoplax {

/// A view of an IPv4 header (RFC 791). The caller sees to it that the bytes are there.
class Ipv4Header {
public:
    static constexpr std::size_t min_size = 20;
    static constexpr std::size_t max_size = 60;

    explicit Ipv4Header(std::uint8_t* bytes) : bytes_(bytes) {}

    int version() const { return bytes_[0] >> 4; }
    std::size_t size() const { return (bytes_[0] & 0x0fU) * std::size_t{4}; }
    std::uint8_t tos() const { return bytes_[1]; }
    std::uint16_t total_length() const { return load_be16(bytes_ + 2); }
    std::uint16_t id() const { return load_be16(bytes_ + 4); }
    /// In bytes.
    std::size_t fragment_offset() const {
        return (load_be16(bytes_ + 6) & 0x1fffU) * std::size_t{8};
    }
    bool dont_fragment() const { return (bytes_[6] & 0x40) != 0; }
    bool is_fragment() const { return (load<std::uint16_t>(bytes_ + 6) & htons(0x3fff)) != 0; }
    std::uint8_t ttl() const { return bytes_[ttl_at]; }
    std::uint8_t protocol() const { return bytes_[9]; }
    Ipv4Address source() const { return Ipv4Address(load_be32(bytes_ + 12)); }
    Ipv4Address destination() const { return Ipv4Address(load_be32(bytes_ + 16)); }

    std::uint8_t* data() const { return bytes_; }
    std::span<std::uint8_t> options() const { return {bytes_ + min_size, size() - min_size}; }
    std::span<std::uint8_t> payload() const { return {bytes_ + size(), total_length() - size()}; }

    Transport transport() const {
        return {protocol(), is_fragment() ? std::span<std::uint8_t>() : payload(), is_fragment()};
    }

    /// It is a fragment that has only a part of the transport header (RFC 1858, RFC 3128).
    bool hides_headers() const {
        const std::size_t offset = fragment_offset();
        const std::size_t header = least_header_size(protocol());
        return is_fragment() && (offset == 0 ? payload().size() < header : offset < header);
    }

    bool checksum_is_right() const { return word_sum({bytes_, size()}) == 0xffff; }

    /// Leaves the checksum to the caller.
    void set_total_length(std::size_t length) const {
        store_be16(bytes_ + 2, static_cast<std::uint16_t>(length));
    }

    void compute_checksum() const {
        store_be16(bytes_ + checksum_at, 0);
        store_be16(bytes_ + checksum_at, static_cast<std::uint16_t>(~word_sum({bytes_, size()})));
    }

    /// After the sum of the header's words, in the machine's byte order, fell by so much. To rise
    /// is to fall by the complement (RFC 1624).
    void mend_checksum(std::uint16_t fall) const {
        const std::uint32_t sum = load<std::uint16_t>(bytes_ + checksum_at) + fall;
        store(bytes_ + checksum_at, static_cast<std::uint16_t>(sum + ((sum + 1) >> 16)));
    }

    /// Sets the ECN bits to CE (RFC 3168), and mends the checksum.
    void mark_congestion() const {
        const auto before = load<std::uint16_t>(bytes_);
        bytes_[1] |= 3;
        mend_checksum(static_cast<std::uint16_t>(~(load<std::uint16_t>(bytes_) - before)));
    }

    /// It must not be zero. The checksum is mended for that, and for a further `fall` as above.
    void decrement_ttl(std::uint32_t fall) const {
        // The TTL is the word's low byte, and the checksum its upper half.
        const std::uint64_t word =
            load<std::uint32_t>(bytes_ + ttl_at) + (std::uint64_t{fall} << 16) + 0x1'ffff;
        store(bytes_ + ttl_at,
              static_cast<std::uint32_t>(word >> 32 != 0 ? word : word - 0x1'0000));
    }

private:
    static constexpr std::size_t ttl_at = 8;
    static constexpr std::size_t checksum_at = 10;

    std::uint8_t* bytes_;
};

}  // namespace hoplax
