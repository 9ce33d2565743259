#pragma once

#include "dataplane/wire/transport.hpp"
#include "ipopt/hop_by_hop.hpp"
#include "os/address.hpp"

namespace hoplax {

/// A view of an IPv6 header (RFC 8200). The caller sees to it that the packet's bytes are there.
class Ipv6Header {
public:
    static constexpr std::size_t size = 40;

    /// Where the extension headers end.
    struct Chain {
        /// Of what follows them. That is the fragment header in any fragment but the first.
        std::uint8_t protocol;
        /// The bytes that they take.
        std::size_t size = 0;
        bool is_fragment = false;
        /// A hop-by-hop header follows another header, which RFC 8200 forbids.
        bool is_misordered = false;
        bool is_first_fragment = false;
        std::uint32_t fragment_id = 0;
    };

    explicit Ipv6Header(std::uint8_t* bytes) : bytes_(bytes) {}

    int version() const { return bytes_[0] >> 4; }
    std::uint8_t traffic_class() const { return static_cast<std::uint8_t>(load_be16(bytes_) >> 4); }
    std::uint32_t flow_label() const { return load_be32(bytes_) & 0xf'ffff; }
    std::size_t total_length() const { return size + load_be16(bytes_ + 4); }
    std::uint8_t next_header() const { return bytes_[6]; }
    std::uint8_t hop_limit() const { return bytes_[7]; }
    Ipv6Address source() const { return load<Ipv6Address>(bytes_ + 8); }
    Ipv6Address destination() const { return load<Ipv6Address>(bytes_ + 24); }

    std::uint8_t* data() const { return bytes_; }
    std::span<std::uint8_t> payload() const { return {bytes_ + size, total_length() - size}; }

    /// The whole header. Empty if there is none, or it is cut short.
    std::span<std::uint8_t> hop_by_hop() const {
        const auto rest = payload();
        const bool is_whole = next_header() == IPPROTO_HOPOPTS && rest.size() >= 8 &&
                              hop_by_hop::size_of(rest.data()) <= rest.size();
        return rest.first(is_whole ? hop_by_hop::size_of(rest.data()) : 0);
    }

    /// It reads as many as there are, or rules could be passed by sending one more. They may run
    /// beyond the bytes `at_hand`, as in the packet that an ICMP error quotes.
    Chain chain(std::size_t at_hand = SIZE_MAX) const {
        Chain found{next_header()};
        auto rest = payload().first(std::min(payload().size(), at_hand - size));
        while (rest.size() >= 8 && is_extension(found.protocol)) {
            const bool cuts = found.protocol == IPPROTO_FRAGMENT;
            const std::size_t length = cuts ? 8 : hop_by_hop::size_of(rest.data());
            found.is_fragment |= cuts;
            found.fragment_id = cuts ? load_be32(&rest[4]) : found.fragment_id;
            if (length > rest.size() || (cuts && load_be16(&rest[2]) >> 3 != 0)) {
                break;
            }
            found.is_first_fragment |= cuts;
            found.protocol = rest[0];
            found.is_misordered |= rest[0] == IPPROTO_HOPOPTS;
            found.size += length;
            rest = rest.subspan(length);
        }
        return found;
    }

    /// It is a first fragment, and ends before its headers do (RFC 7112).
    bool hides_headers() const {
        const Chain ends = chain();
        return ends.is_first_fragment &&
               (is_extension(ends.protocol) ||
                payload().size() - ends.size < least_header_size(ends.protocol));
    }

    Transport transport() const {
        const Chain ends = chain();
        return ends.is_fragment ? Transport{IPPROTO_FRAGMENT, {}, true}
                                : Transport{ends.protocol, payload().subspan(ends.size)};
    }

    void set_total_length(std::size_t length) const {
        store_be16(bytes_ + 4, static_cast<std::uint16_t>(length - size));
    }
    void set_next_header(std::uint8_t protocol) const { bytes_[6] = protocol; }
    void set_hop_limit(std::uint8_t limit) const { bytes_[7] = limit; }
    /// Sets the ECN bits to CE (RFC 3168).
    void mark_congestion() const { bytes_[1] |= 3 << 4; }

private:
    static constexpr bool is_extension(std::uint8_t protocol) {
        return protocol == IPPROTO_HOPOPTS || protocol == IPPROTO_ROUTING ||
               protocol == IPPROTO_FRAGMENT || protocol == IPPROTO_DSTOPTS;
    }

    std::uint8_t* bytes_;
};

}  // namespace hoplax
