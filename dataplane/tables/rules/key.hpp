#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>

#include "os/address.hpp"

namespace hoplax::rules {

/// Four bits of the key, which is all that a filter can ask of a packet. Conditions test them in
/// their order.
class Nibble {
public:
    /// In the parts that are made of bytes, a byte's upper nibble comes first.
    enum class Part : std::uint8_t {
        /// How many bytes follow the least header. Each nibble counts up to 15 of those that the
        /// ones before it leave, so whether a field lies within the frame is no choice of cases.
        frame_room,
        /// The same behind the whole IPv4 header.
        shifted_room,
        /// The frame's, in two bytes, big-endian.
        length,
        /// The frame, shifted by the IPv4 header's length. That is how BPF reaches the ports.
        shifted,
        frame,
        /// Each is 1 where some other condition holds, and 0 elsewhere.
        flags,
    };

    /// A filter's offsets are below this.
    static constexpr std::size_t reach = 255;
    static constexpr std::size_t most_in_part = 4096;
    static constexpr std::size_t greatest = 15;

    /// The offset from which a room counts.
    static constexpr std::size_t start_of(Part room, Family family) {
        return room == Part::shifted_room ? 14 : (family == Family::ipv4 ? 34 : 54);
    }

    constexpr Nibble(Part part, std::size_t index)
        : rank_(rank_of(part, index / 2) << 15 | static_cast<std::uint32_t>(part) << 12 |
                static_cast<std::uint32_t>(index)) {}

    static constexpr Nibble holding(std::uint32_t bit) { return Nibble(bit / 4); }

    constexpr Part part() const { return static_cast<Part>(rank_ >> 12 & 7); }
    constexpr std::size_t index() const { return rank_ % most_in_part; }

    /// The key's bits are numbered in the order of its nibbles, the most significant first.
    constexpr std::uint32_t first_bit() const { return 4 * rank_; }

    friend constexpr auto operator<=>(Nibble, Nibble) = default;

private:
    constexpr explicit Nibble(std::uint32_t rank) : rank_(rank) {}

    /// The ports mean nothing without the fragment offset and the protocol. With these tested
    /// together, neither has to be remembered all the way through the addresses.
    static constexpr std::uint32_t rank_of(Part part, std::size_t offset) {
        const bool qualifies_ports = offset == 20 || offset == 21 || offset == 23;
        return static_cast<std::uint32_t>(part == Part::frame && qualifies_ports ? Part::length
                                                                                 : part);
    }

    std::uint32_t rank_;
};

}  // namespace hoplax::rules
