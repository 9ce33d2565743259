#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <optional>
#include <string>

namespace hoplax {

/// An Ethernet address, with its first byte in the least significant place, so that it loads
/// from a frame and compares as one word.
class MacAddress {
public:
    static constexpr std::size_t size = 6;

    constexpr MacAddress() = default;
    constexpr explicit MacAddress(std::uint64_t bits) : bits_(bits & 0xffff'ffff'ffff) {}

    /// Reads "02:00:5e:10:00:01", or the same with dashes.
    static std::optional<MacAddress> parse(std::string_view text);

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

    friend constexpr auto operator<=>(MacAddress, MacAddress) = default;

private:
    std::uint64_t bits_ = 0;
};

/// Among the MACs that a device is to take frames for, it stands for all.
inline constexpr MacAddress any_station;

}  // namespace hoplax
