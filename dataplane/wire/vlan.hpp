#pragma once

#include <array>
#include <span>

#include "dataplane/wire/ethernet.hpp"

namespace hoplax {

/// The VLAN tags of one frame, outermost first.
class VlanTags {
public:
    static constexpr std::size_t tag_size = 4;
    static constexpr std::size_t most = 4;

    static constexpr std::uint16_t usual_type = 0x8100;
    static constexpr std::uint16_t id_bits = 0x0fff;
    static constexpr int priority_shift = 13;

    /// Of 802.1Q or 802.1ad, as Linux knows them.
    static constexpr bool is_type(std::uint16_t type) {
        return type == usual_type || type == 0x88a8;
    }

    /// The bytes that a frame's tags take, however many there are.
    static std::size_t size_in(std::span<const std::uint8_t> frame) {
        std::size_t size = 0;
        while (frame.size() >= EthernetHeader::size + size + tag_size &&
               is_type(load_be16(&frame[EthernetHeader::type_at + size]))) {
            size += tag_size;
        }
        return size;
    }

    VlanTags() = default;

    /// From up to `most` tags. Those of VLAN 0 give only a priority, and are left out.
    explicit VlanTags(std::span<const std::uint8_t> tags) {
        for (; !tags.empty(); tags = tags.subspan(tag_size)) {
            if ((load_be16(&tags[2]) & id_bits) != 0) {
                std::memcpy(&bytes_[size_], tags.data(), tag_size);
                size_ += tag_size;
            }
        }
    }

    bool empty() const { return size_ == 0; }
    std::span<const std::uint8_t> bytes() const { return {bytes_.data(), size_}; }

private:
    std::array<std::uint8_t, most * tag_size> bytes_{};
    std::uint8_t size_ = 0;
};

}  // namespace hoplax
