#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>

namespace hoplax {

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

struct Ipv6Address {
    std::array<std::uint8_t, 16> bytes{};

    constexpr bool is_multicast() const { return bytes[0] == 0xff; }
    std::string text() const;

    friend constexpr auto operator<=>(const Ipv6Address&, const Ipv6Address&) = default;
};

/// In their order, IPv4 comes first. A new one is IPv4's unspecified address.
using IpAddress = std::variant<Ipv4Address, Ipv6Address>;

inline std::string text_of(const IpAddress& address) {
    return std::visit([](const auto& one) { return one.text(); }, address);
}

/// An address with a prefix length. In their order, a network comes just before those within it.
struct Prefix {
    Ipv4Address address;
    std::uint8_t length = 32;

    /// Reads "192.0.2.1/24", keeping the host bits. A bare address is a /32.
    static std::optional<Prefix> parse(std::string_view text);

    constexpr std::uint32_t mask() const {
        return length == 0 ? 0 : ~std::uint32_t{0} << (32 - length);
    }

    constexpr Prefix network() const { return {Ipv4Address(address.bits() & mask()), length}; }

    /// The network of `shorter` bits that holds this one.
    constexpr Prefix widened(int shorter) const {
        return Prefix{address, static_cast<std::uint8_t>(shorter)}.network();
    }

    constexpr bool contains(Ipv4Address other) const {
        return ((other.bits() ^ address.bits()) & mask()) == 0;
    }

    std::string text() const;

    friend constexpr auto operator<=>(Prefix, Prefix) = default;
};

/// An Ethernet address, with its first byte in the least significant place, so that it loads
/// from a frame and compares as one word.
class MacAddress {
public:
    static constexpr std::size_t size = 6;

    constexpr MacAddress() = default;
    constexpr explicit MacAddress(std::uint64_t bits) : bits_(bits & 0xffff'ffff'ffff) {}

    static MacAddress load(const std::uint8_t* bytes) {
        std::uint32_t low = 0;
        std::uint16_t high = 0;
        __builtin_memcpy(&low, bytes, sizeof low);
        __builtin_memcpy(&high, bytes + sizeof low, sizeof high);
        return MacAddress(std::uint64_t{high} << 32 | low);
    }

    void store(std::uint8_t* bytes) const { __builtin_memcpy(bytes, &bits_, size); }

    std::array<std::uint8_t, size> bytes() const {
        std::array<std::uint8_t, size> result{};
        store(result.data());
        return result;
    }

    constexpr std::uint64_t bits() const { return bits_; }
    constexpr bool is_group() const { return (bits_ & 1) != 0; }
    std::string text() const;

    friend constexpr bool operator==(MacAddress, MacAddress) = default;

private:
    std::uint64_t bits_ = 0;
};

}  // namespace hoplax
