#include "os/address.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/ether.h>

#include <charconv>

namespace hoplax {

std::optional<Ipv4Address> Ipv4Address::parse(std::string_view text) {
    in_addr address{};
    if (inet_pton(AF_INET, std::string(text).c_str(), &address) != 1) {
        return std::nullopt;
    }
    return from_network(address.s_addr);
}

std::string Ipv4Address::text() const {
    return fmt::format("{}.{}.{}.{}", bits_ >> 24, bits_ >> 16 & 0xff, bits_ >> 8 & 0xff,
                       bits_ & 0xff);
}

std::string Ipv6Address::text() const {
    std::array<char, INET6_ADDRSTRLEN> text{};
    return inet_ntop(AF_INET6, bytes.data(), text.data(), text.size());
}

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
    if (Ipv6Address ipv6; inet_pton(AF_INET6, std::string(text).c_str(), ipv6.bytes.data()) == 1) {
        return ipv6;
    }
    return Ipv4Address::parse(text);
}

IpAddress IpAddress::from_network(std::span<const std::uint8_t> bytes) {
    Ipv6Address padded;
    std::copy_n(bytes.begin(), std::min(bytes.size(), padded.bytes.size()), padded.bytes.begin());
    const IpAddress wide(padded);
    return bytes.size() == padded.bytes.size() ? wide : wide.ipv4();
}

std::vector<std::uint8_t> IpAddress::network_order() const {
    const Ipv6Address padded = ipv6();
    return {padded.bytes.begin(), padded.bytes.begin() + width() / 8};
}

std::string IpAddress::text() const {
    return is_ipv6() ? ipv6().text() : ipv4().text();
}

MacAddress mac_of_group(const IpAddress& group) {
    std::array<std::uint8_t, MacAddress::size> bytes{0x33, 0x33};
    std::ranges::copy(std::span<const std::uint8_t>(group.network_order()).last(4), &bytes[2]);
    if (!group.is_ipv6()) {
        bytes = {0x01, 0x00, 0x5e, static_cast<std::uint8_t>(bytes[3] & 0x7f), bytes[4], bytes[5]};
    }
    return MacAddress::load(bytes.data());
}

std::optional<Prefix> Prefix::parse(std::string_view text) {
    const auto slash = text.find('/');
    const auto address = IpAddress::parse(text.substr(0, slash));
    if (!address) {
        return std::nullopt;
    }
    Prefix prefix{*address};
    if (slash != std::string_view::npos) {
        const char* last = text.data() + text.size();
        const auto [end, error] = std::from_chars(text.data() + slash + 1, last, prefix.length);
        if (error != std::errc() || end != last || prefix.length > address->width()) {
            return std::nullopt;
        }
    }
    return prefix;
}

std::string Prefix::text() const {
    return fmt::format("{}/{}", address.text(), length);
}

std::optional<MacAddress> MacAddress::parse(std::string_view text) {
    std::string plain(text);
    std::ranges::replace(plain, '-', ':');
    ether_addr address{};
    const bool is_whole = plain.size() < 3 * size && plain.find(' ') == std::string::npos &&
                          ether_aton_r(plain.c_str(), &address) != nullptr;
    return is_whole ? std::optional(load(address.ether_addr_octet)) : std::nullopt;
}

std::string MacAddress::text() const {
    const auto b = bytes();
    return fmt::format("{:02x}:{:02x}:{:02x}:{:02x}:{:02x}:{:02x}", b[0], b[1], b[2], b[3], b[4],
                       b[5]);
}

}  // namespace hoplax
