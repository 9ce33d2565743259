#pragma once

#include <cstddef>
#include <cstdint>

namespace hoplax::rules {

/// One byte of all that a filter can ask of a packet. Their order is that in which they are read.
class KeyByte {
public:
    enum class Part : std::uint8_t {
        /// The three bytes below.
        sizes,
        /// The frame, shifted by the IP header's length. That is how BPF reaches the ports.
        shifted,
        frame,
    };
    static constexpr std::size_t parts = 3;

    /// The length of the shifted frame, up to `reach`.
    static constexpr std::size_t shifted_length_at = 0;
    /// The frame's length, big-endian.
    static constexpr std::size_t length_at = 1;

    /// Offsets are below this.
    static constexpr std::size_t reach = 255;

    constexpr KeyByte(Part part, std::size_t offset)
        : rank_(rank_of(part, offset) << 10 | static_cast<std::uint32_t>(part) << 8 |
                static_cast<std::uint32_t>(offset)) {}

    static constexpr KeyByte holding(std::uint32_t bit) { return KeyByte(bit / 8); }

    constexpr Part part() const { return static_cast<Part>(rank_ >> 8 & 3); }
    constexpr std::size_t offset() const { return rank_ & 0xff; }

    /// The key's bits are numbered in the order of its bytes, the most significant first.
    constexpr std::uint32_t first_bit() const { return 8 * rank_; }

    friend constexpr auto operator<=>(KeyByte, KeyByte) = default;

private:
    constexpr explicit KeyByte(std::uint32_t rank) : rank_(rank) {}

    /// The ports mean nothing without the fragment offset and the protocol. With these read
    /// together, neither has to be remembered all the way through the addresses.
    static constexpr std::uint32_t rank_of(Part part, std::size_t offset) {
        const bool qualifies_ports = offset == 20 || offset == 21 || offset == 23;
        return part == Part::frame && qualifies_ports ? 0 : static_cast<std::uint32_t>(part);
    }

    std::uint32_t rank_;
};

}  // namespace hoplax::rules
