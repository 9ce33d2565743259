#pragma once

#include "dataplane/forward/burst.hpp"
#include "dataplane/wire/header_option.hpp"

/// Putting the option into a packet, and taking it out. It is the headers in front that move, so
/// the cost does not depend on the payload.
namespace hoplax {

inline bool can_add_option(const Frame& frame) {
    return frame.ip().size() + Option::size <= Ipv4Header::max_size &&
           frame.mbuf->data_off >= Option::size;
}

/// Moves the first `size` bytes of the frame on by `step`, and mends its lengths.
inline void move_front(Frame& frame, std::size_t size, int step) {
    std::memmove(frame.data + step, frame.data, size);
    frame.data += step;
    frame.mbuf->data_off += step;
    frame.mbuf->data_len -= step;
    frame.mbuf->pkt_len -= step;
    const Ipv4Header ip = frame.ip();
    ip.data()[0] -= step / 4;
    ip.set_total_length(static_cast<std::size_t>(ip.total_length() - step));
}

inline void add_option(Frame& frame, const Option& option) {
    move_front(frame, ethernet_header_size + Ipv4Header::min_size, -static_cast<int>(Option::size));
    option.encode(option_bytes(frame.ip(), Ipv4Header::min_size));
    frame.ip().compute_checksum();
}

/// All of them, or a second one would get past. Returns whether there was any.
inline bool remove_options(Frame& frame) {
    const std::size_t before = frame.size();
    while (const std::size_t offset = place_of_option(frame.ip()).offset) {
        move_front(frame, ethernet_header_size + offset, Option::size);
        frame.ip().compute_checksum();
    }
    return frame.size() != before;
}

}  // namespace hoplax
