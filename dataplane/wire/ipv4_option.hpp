#pragma once

#include <bit>

#include "dataplane/wire/ethernet.hpp"
#include "dataplane/wire/ipv4.hpp"
#include "ipopt/option.hpp"

/// The hop-laxity option in an IPv4 header. An `offset` is from the header's start, and zero
/// stands for none. Every change keeps the header's lengths right.
namespace hoplax::ipv4_option {

/// The `bits` of eight no-operation options, which hold the option's place.
inline constexpr std::uint64_t placeholder = 0x0101'0101'0101'0101;

inline bool starts_with_placeholder(Ipv4Header ip) {
    return ip.options().size() >= Option::size &&
           load<std::uint64_t>(ip.options().data()) == placeholder;
}

/// What an option's `bits` add to the sum of the header's words.
inline std::uint16_t sum_of(std::uint64_t bits, std::size_t offset) {
    return fold_sum(offset % 2 == 0 ? bits : std::rotl(bits, 8));
}

/// Returns by how much the header's sum falls, for Ipv4Header::mend_checksum.
[[nodiscard]] inline std::uint16_t replace(Ipv4Header ip, std::size_t offset, std::uint64_t bits) {
    const auto former = load<std::uint64_t>(ip.data() + offset);
    store(ip.data() + offset, bits);
    const std::uint16_t fall = sum_of(former - bits - (former < bits ? 1 : 0), offset);
    return fall == 0xffff ? 0 : fall;  // both are zero, and `decrement_ttl` takes only this one
}

/// What an option at that place adds to the sum, together with its part in the two lengths.
inline std::uint16_t sum_with_lengths(std::uint64_t bits, std::size_t offset) {
    // The low bytes are the option's type and length, so this addition carries no further.
    constexpr std::uint64_t lengths = Option::size / 4 + (Option::size << 8);
    return fold_sum((offset % 2 == 0 ? bits : sum_of(bits, offset)) + lengths);
}

/// Moves the Ethernet header and the IP header's fixed part back by `growth`, and adds that to the
/// lengths. Returns the IP header, with its checksum still to be mended.
inline Ipv4Header move_front(std::uint8_t* frame, int growth) {
    using Block = std::uint16_t __attribute__((vector_size(16)));
    // All is read before anything is written, since a load that spans two stores must wait.
    const auto first = load<Block>(frame);
    const auto last = load<Block>(frame + 18);
    const std::size_t length = Ipv4Header(frame + EthernetHeader::size).total_length();
    const Ipv4Header moved(frame - growth + EthernetHeader::size);
    // The first block's last word starts with the header's length.
    const Block header_growth{0, 0, 0, 0, 0, 0, 0, static_cast<std::uint16_t>(growth / 4)};
    store(frame - growth, first + header_growth);
    store(frame - growth + 18, last);
    moved.set_total_length(length + growth);
    return moved;
}

/// It is the headers in front that move, so the cost does not depend on the payload. The frame
/// then starts Option::size earlier, and has the option with these `bits` first. Returns as
/// `replace` does.
[[nodiscard]] inline std::uint16_t insert(std::uint8_t* frame, std::uint64_t bits) {
    const Ipv4Header ip = move_front(frame, Option::size);
    store(ip.data() + Ipv4Header::min_size, bits);
    return ~sum_with_lengths(bits, Ipv4Header::min_size);
}

/// The frame then starts Option::size later, and its checksum is right.
[[gnu::always_inline]] inline void erase(std::uint8_t* frame, std::size_t offset) {
    std::uint8_t* options = frame + EthernetHeader::size + Ipv4Header::min_size;
    const std::size_t others = offset - Ipv4Header::min_size;
    const std::uint16_t sum = sum_with_lengths(load<std::uint64_t>(options + others), offset);
    if (others != 0) [[unlikely]] {
        std::memmove(options + Option::size, options, others);
    }
    move_front(frame, -static_cast<int>(Option::size)).mend_checksum(sum);
}

}  // namespace hoplax::ipv4_option
