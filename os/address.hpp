#pragma once

#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <bit>
#include <compare>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "os/mac_address.hpp"

namespace hoplax {

enum class Family : std::uint8_t { ipv4, ipv6 };
inline constexpr std::array families{Family::ipv4, Family::ipv6};

constexpr std::string_view name_of(Family family) {
    return family == Family::ipv4 ? "IPv4" : "IPv6";
}

/// As Linux numbers it.
constexpr std::uint8_t domain_of(Family family) {
    return family == Family::ipv4 ? AF_INET : AF_INET6;
}

template <class T>
struct ByFamily {
    T ipv4{};
    T ipv6{};

    constexpr T& operator[](Family family) { return family == Family::ipv4 ? ipv4 : ipv6; }
    constexpr const T& operator[](Family family) const {
        return family == Family::ipv4 ? ipv4 : ipv6;
    }
};

constexpr std::uint64_t mixed(std::uint64_t bits) {
    bits *= 0x9e37'79b9'7f4a'7c15;  // 2^64 over the golden ratio
    return bits ^ bits >> 32;
}

/// An IPv4 address, in host byte order.
class Ipv4Address {
public:
    constexpr Ipv4Address() = default;
    constexpr explicit Ipv4Address(std::uint32_t bits) : bits_(bits) {}

    static std::optional<Ipv4Address> parse(std::string_view text);

    static constexpr Ipv4Address from_network(std::uint32_t bits) {
        return Ipv4Address(__builtin_bswap32(bits));
    }

    constexpr std::uint32_t bits() const { return bits_; }
    constexpr std::uint32_t network_order() const { return __builtin_bswap32(bits_); }
    constexpr bool is_unspecified() const { return bits_ == 0; }
    constexpr bool is_multicast() const { return bits_ >> 28 == 0xe; }
    std::string text() const;

    friend constexpr auto operator<=>(Ipv4Address, Ipv4Address) = default;

private:
    std::uint32_t bits_ = 0;
};

/// As it is in a packet.
struct Ipv6Address {
    std::array<std::uint8_t, 16> bytes{};

    constexpr bool is_multicast() const { return bytes[0] == 0xff; }
    constexpr bool is_link_local() const { return bytes[0] == 0xfe && bytes[1] >> 6 == 2; }
    std::string text() const;

    friend constexpr auto operator<=>(const Ipv6Address&, const Ipv6Address&) = default;
};

/// Of either family. In their order, IPv4 comes first. A new one is IPv4's unspecified address.
class IpAddress {
public:
    constexpr IpAddress() = default;
    constexpr IpAddress(Ipv4Address address) : high_(std::uint64_t{address.bits()} << 32) {}
    IpAddress(const Ipv6Address& address) : family_(Family::ipv6) {
        __builtin_memcpy(&high_, address.bytes.data(), sizeof high_);
        __builtin_memcpy(&low_, &address.bytes[sizeof high_], sizeof low_);
        high_ = __builtin_bswap64(high_);
        low_ = __builtin_bswap64(low_);
    }

    /// The unspecified one.
    static constexpr IpAddress any(Family family) {
        IpAddress address;
        address.family_ = family;
        return address;
    }

    static std::optional<IpAddress> parse(std::string_view text);
    /// Their number tells the family.
    static IpAddress from_network(std::span<const std::uint8_t> bytes);

    constexpr Family family() const { return family_; }
    constexpr bool is_ipv6() const { return family_ == Family::ipv6; }
    /// In bits.
    constexpr std::uint8_t width() const { return is_ipv6() ? 128 : 32; }

    // Of the other family, these give the first bits, or all of them with zeros behind.
    constexpr Ipv4Address ipv4() const {
        return Ipv4Address(static_cast<std::uint32_t>(high_ >> 32));
    }
    Ipv6Address ipv6() const {
        return std::bit_cast<Ipv6Address>(
            std::array{__builtin_bswap64(high_), __builtin_bswap64(low_)});
    }

    std::vector<std::uint8_t> network_order() const;

    constexpr bool is_unspecified() const { return (high_ | low_) == 0; }
    constexpr bool is_multicast() const {
        return is_ipv6() ? high_ >> 56 == 0xff : high_ >> 60 == 0xe;
    }
    constexpr bool is_loopback() const {
        return is_ipv6() ? high_ == 0 && low_ == 1 : high_ >> 56 == 127;
    }

    /// No router forwards what is sent to it: fe80::/10, and groups of no wider scope than a link.
    constexpr bool is_link_scoped() const {
        if (!is_ipv6()) {
            return high_ >> 40 == 0xe0'0000;
        }
        return is_multicast() ? (high_ >> 48 & 0xf) <= 2 : high_ >> 54 == 0xfe80 >> 6;
    }

    /// With all bits after the first `count` cleared.
    constexpr IpAddress first_bits(int count) const {
        const auto mask = [](int ones) {
            return ones <= 0 ? 0 : ~std::uint64_t{0} << (64 - std::min(ones, 64));
        };
        IpAddress cut = *this;
        cut.high_ &= mask(count);
        cut.low_ &= mask(count - 64);
        return cut;
    }

    /// Counted from the left, from 0.
    constexpr bool has_bit(int place) const {
        return ((place < 64 ? high_ : low_) >> (63 - place % 64) & 1) != 0;
    }

    /// Its bits, stirred.
    constexpr std::uint64_t hash() const { return mixed(mixed(high_) ^ low_); }

    std::string text() const;

    friend constexpr auto operator<=>(const IpAddress&, const IpAddress&) = default;

private:
    Family family_ = Family::ipv4;
    std::uint64_t high_ = 0;
    std::uint64_t low_ = 0;
};

/// Where a group's frames go (RFC 1112, section 6.4; RFC 2464, section 7).
MacAddress mac_of_group(const IpAddress& group);

/// An address with a prefix length. In their order, a network comes just before those within it.
struct Prefix {
    IpAddress address;
    std::uint8_t length = address.width();

    /// Reads "192.0.2.1/24" or "2001:db8::1/64", keeping the host bits. A bare address is a host.
    static std::optional<Prefix> parse(std::string_view text);

    static constexpr Prefix all_of(Family family) { return {IpAddress::any(family), 0}; }

    constexpr Family family() const { return address.family(); }
    constexpr bool is_host() const { return length == address.width(); }
    constexpr Prefix network() const { return widened(length); }

    /// The network of `shorter` bits that holds this one.
    constexpr Prefix widened(int shorter) const {
        return {address.first_bits(shorter), static_cast<std::uint8_t>(shorter)};
    }

    constexpr bool contains(const IpAddress& other) const {
        return other.first_bits(length) == address.first_bits(length);
    }

    std::string text() const;

    friend constexpr auto operator<=>(const Prefix&, const Prefix&) = default;
};

}  // namespace hoplax
