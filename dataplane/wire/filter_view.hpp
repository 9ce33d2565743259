#pragma once

#include "dataplane/wire/ipv6_option.hpp"
#include "dataplane/wire/vlan.hpp"

namespace hoplax {

/// libpcap looks for IPv6's ports right behind the first header, so any extension header would
/// hide a packet from `udp port 9000`. Between `open` and `close`, a frame's last bytes read as the
/// same frame without those headers.
class FilterView {
public:
    static constexpr std::size_t most_tags = VlanTags::most * VlanTags::tag_size;

    /// For a frame that holds all of an IPv6 packet, behind so many bytes of `tags`.
    std::span<const std::uint8_t> open(std::span<std::uint8_t> frame, std::size_t tags = 0) {
        const Ipv6Header::Chain chain = ipv6_option::header_in(&frame[tags]).chain();
        start_ = chain.size == 0 ? nullptr : &frame[chain.size];
        size_ = ipv6_option::front_size + tags;
        if (start_ != nullptr) {
            std::memcpy(covered_.data(), start_, size_);
            ipv6_option::move_front(&frame[tags], static_cast<int>(chain.size));
            std::memmove(start_, frame.data(), tags);
            ipv6_option::header_in(start_ + tags).set_next_header(chain.protocol);
        }
        return frame.subspan(chain.size);
    }

    /// Puts the frame back as it was.
    void close() const {
        if (start_ != nullptr) {
            std::memcpy(start_, covered_.data(), size_);
        }
    }

private:
    std::uint8_t* start_;
    std::size_t size_;
    std::array<std::uint8_t, ipv6_option::front_size + most_tags> covered_;
};

}  // namespace hoplax
