#pragma once

#include "dataplane/wire/ipv6_option.hpp"

namespace hoplax {

/// libpcap looks for IPv6's ports right behind the first header, so any extension header would
/// hide a packet from `udp port 9000`. Between `open` and `close`, a frame's last bytes read as the
/// same frame without those headers.
class FilterView {
public:
    /// For an untagged frame that holds all of an IPv6 packet.
    std::span<const std::uint8_t> open(std::span<std::uint8_t> frame) {
        const Ipv6Header::Chain chain = ipv6_option::header_in(frame.data()).chain();
        start_ = chain.size == 0 ? nullptr : &frame[chain.size];
        if (start_ != nullptr) {
            covered_ = load<Front>(start_);
            ipv6_option::move_front(frame.data(), static_cast<int>(chain.size));
            ipv6_option::header_in(start_).set_next_header(chain.protocol);
        }
        return frame.subspan(chain.size);
    }

    /// Puts the frame back as it was.
    void close() const {
        if (start_ != nullptr) {
            store(start_, covered_);
        }
    }

private:
    using Front = std::array<std::uint8_t, ipv6_option::front_size>;

    std::uint8_t* start_;
    Front covered_;
};

}  // namespace hoplax
