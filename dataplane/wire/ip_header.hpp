#pragma once

#include <optional>

#include "dataplane/wire/ipv4.hpp"
#include "dataplane/wire/ipv6.hpp"

namespace hoplax {

/// A view of a header of either version, for all that does not care which.
class IpHeader {
public:
    /// The caller sees to it that the packet's bytes are there.
    IpHeader(Family family, std::uint8_t* bytes) : family_(family), bytes_(bytes) {}

    /// If `bytes` hold all of a packet.
    static std::optional<IpHeader> of_whole(Family family, std::span<std::uint8_t> bytes) {
        const IpHeader ip(family, bytes.data());
        const bool is_whole =
            bytes.size() >= (ip.is_ipv6() ? Ipv6Header::size : Ipv4Header::min_size) &&
            ip.total_length() <= bytes.size() &&
            (ip.is_ipv6() ||
             (ip.ipv4().size() >= Ipv4Header::min_size && ip.ipv4().size() <= ip.total_length()));
        return is_whole ? std::optional(ip) : std::nullopt;
    }

    Family family() const { return family_; }
    bool is_ipv6() const { return family_ == Family::ipv6; }
    Ipv4Header ipv4() const { return Ipv4Header(bytes_); }
    Ipv6Header ipv6() const { return Ipv6Header(bytes_); }
    std::uint8_t* data() const { return bytes_; }

    std::size_t total_length() const {
        return is_ipv6() ? ipv6().total_length() : ipv4().total_length();
    }
    std::uint8_t tos() const { return is_ipv6() ? ipv6().traffic_class() : ipv4().tos(); }
    bool hides_headers() const {
        return is_ipv6() ? ipv6().hides_headers() : ipv4().hides_headers();
    }
    std::uint8_t ttl() const { return is_ipv6() ? ipv6().hop_limit() : ipv4().ttl(); }
    IpAddress source() const { return is_ipv6() ? IpAddress(ipv6().source()) : ipv4().source(); }
    IpAddress destination() const {
        return is_ipv6() ? IpAddress(ipv6().destination()) : ipv4().destination();
    }
    Transport transport() const { return is_ipv6() ? ipv6().transport() : ipv4().transport(); }

    /// The source's bytes and then the destination's.
    std::span<const std::uint8_t> addresses() const {
        return is_ipv6() ? std::span(bytes_ + 8, 32) : std::span(bytes_ + 12, 8);
    }

    /// Its offset counts from this header's start.
    OptionScan scan_options(std::uint8_t ipv6_type) const {
        OptionScan scan = is_ipv6() ? hop_by_hop::scan(ipv6().hop_by_hop(), ipv6_type)
                                    : hoplax::scan_options(ipv4().options());
        if (scan.offset) {
            *scan.offset += is_ipv6() ? Ipv6Header::size : Ipv4Header::min_size;
        }
        return scan;
    }

    Option option_at(std::size_t offset) const {
        const std::span<const std::uint8_t> rest(bytes_ + offset, hop_by_hop::option_size);
        return is_ipv6() ? hop_by_hop::decode(rest.first<hop_by_hop::option_size>())
                         : Option::decode(rest.first<Option::size>());
    }

    std::optional<Option> find_option(std::uint8_t ipv6_type = hop_by_hop::default_type) const {
        const auto offset = scan_options(ipv6_type).offset;
        return offset ? std::optional(option_at(*offset)) : std::nullopt;
    }

    /// Call `compute_checksum` after these two.
    void set_total_length(std::size_t length) const {
        is_ipv6() ? ipv6().set_total_length(length) : ipv4().set_total_length(length);
    }
    void set_ttl(std::uint8_t ttl) const { bytes_[is_ipv6() ? 7 : 8] = ttl; }

    void compute_checksum() const {
        if (!is_ipv6()) {
            ipv4().compute_checksum();
        }
    }

private:
    Family family_;
    std::uint8_t* bytes_;
};

}  // namespace hoplax
