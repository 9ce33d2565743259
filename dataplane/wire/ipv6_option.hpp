#pragma once

#include <utility>

#include "dataplane/wire/ethernet.hpp"
#include "dataplane/wire/ipv6.hpp"

/// The hop-laxity option in a frame with sound IPv6 headers. It is the headers in front that move,
/// so the cost does not depend on the payload. Each change returns by how much the frame's start
/// has moved on.
namespace hoplax::ipv6_option {

/// Of an option that comes first, from the IPv6 header's start.
inline constexpr std::size_t first_offset = Ipv6Header::size + hop_by_hop::first_offset;
inline constexpr std::size_t front_size = EthernetHeader::size + Ipv6Header::size;

inline Ipv6Header header_in(std::uint8_t* frame) {
    return Ipv6Header(frame + EthernetHeader::size);
}

/// Moves the Ethernet and IPv6 headers on, and takes that from the length.
inline int move_front(std::uint8_t* frame, int step) {
    const std::size_t length = header_in(frame).total_length();
    store(frame + step, load<std::array<std::uint8_t, front_size>>(frame));
    header_in(frame + step).set_total_length(length - step);
    return step;
}

/// As hop_by_hop::repack. A header that has no option left goes.
[[gnu::noinline]] inline int repack(std::uint8_t* frame, std::optional<std::uint8_t> left_out) {
    const auto header = header_in(frame).hop_by_hop();
    const std::size_t size = hop_by_hop::repack(header, left_out, header.data());
    if (size == 0) {
        header_in(frame).set_next_header(header[0]);
    }
    std::memmove(header.last(size).data(), header.data(), size);
    return move_front(frame, static_cast<int>(header.size() - size));
}

inline bool is_alone(Ipv6Header ip, std::size_t offset) {
    const std::uint8_t* header = ip.data() + Ipv6Header::size;
    return offset == first_offset && header[1] == 1 && header[12] == hop_by_hop::pad_n &&
           header[13] == 2;
}

/// The bytes that `erase` takes out of a packet that has the option at `offset`.
inline std::size_t bytes_taken(Ipv6Header ip, std::size_t offset) {
    return is_alone(ip, offset)
               ? hop_by_hop::lone_size
               : ip.hop_by_hop().size() -
                     hop_by_hop::repack(ip.hop_by_hop(), ip.data()[offset], nullptr);
}

/// The one at `offset`, and any others.
inline int erase(std::uint8_t* frame, std::size_t offset) {
    const Ipv6Header ip = header_in(frame);
    if (!is_alone(ip, offset)) [[unlikely]] {
        return repack(frame, ip.data()[offset]);
    }
    const std::uint8_t next_header = frame[front_size];
    header_in(frame + move_front(frame, hop_by_hop::lone_size)).set_next_header(next_header);
    return hop_by_hop::lone_size;
}

inline bool has_room(Ipv6Header ip) {
    constexpr std::size_t longest = 2048;
    return ip.next_header() != IPPROTO_HOPOPTS ||
           (ip.hop_by_hop().size() + hop_by_hop::lone_size <= longest &&
            !hop_by_hop::scan(ip.hop_by_hop(), 0).is_full);
}

/// Gives the option at `offset` the fields of the IPv4 one with these `bits`.
inline void replace(Ipv6Header ip, std::size_t offset, std::uint64_t bits) {
    std::uint8_t* option = ip.data() + offset;
    store(option + Option::flags_offset,
          static_cast<std::uint16_t>(bits >> 8 * Option::flags_offset));
    option[hop_by_hop::timing_offset] =
        static_cast<std::uint8_t>(bits) == Option::budget_type ? 1 : 0;
    store(option + hop_by_hop::time_offset,
          static_cast<std::uint32_t>(bits >> 8 * Option::time_offset));
}

/// It comes first. The frame grows by no more than hop_by_hop::lone_size.
[[gnu::always_inline]] inline int insert(std::uint8_t* frame, std::uint64_t bits,
                                         std::uint8_t type) {
    const std::uint8_t next_header = header_in(frame).next_header();
    const int step = move_front(frame, -static_cast<int>(hop_by_hop::lone_size));
    std::uint8_t* header = frame + step + front_size;
    static constexpr auto blank = hop_by_hop::encode({}, 0);
    store(header, blank);
    header[0] = next_header;
    header[hop_by_hop::first_offset] = type;
    replace(header_in(frame + step), first_offset, bits);
    if (next_header != IPPROTO_HOPOPTS) [[likely]] {
        header_in(frame + step).set_next_header(IPPROTO_HOPOPTS);
        return step;
    }
    // The header that was there runs on from this one, and its first two bytes become padding.
    std::uint8_t* former = header + hop_by_hop::lone_size;
    header[0] = std::exchange(former[0], hop_by_hop::pad1);
    header[1] = static_cast<std::uint8_t>(std::exchange(former[1], hop_by_hop::pad1) + 2);
    return step + repack(frame + step, std::nullopt);
}

}  // namespace hoplax::ipv6_option
