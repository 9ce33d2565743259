#pragma once

#include <net/ethernet.h>

#include <optional>
#include <span>

#include "dataplane/device/record.hpp"
#include "dataplane/wire/ip_header.hpp"
#include "dataplane/wire/ipv4_option.hpp"
#include "dataplane/wire/ipv6_option.hpp"
#include "dataplane/wire/option_growth.hpp"
#include "dataplane/wire/vlan.hpp"

namespace hoplax {

static_assert(sizeof(Packet) + option_growth(Family::ipv6) + VlanTags::tag_size <=
                  RTE_PKTMBUF_HEADROOM,
              "a frame grows towards its record");

/// A view of a frame in its buffer, or of the headers of a multicast copy that shares its payload.
/// The option's edits are for a frame with a sound IP header, and `its` is that one's family.
struct Frame {
    rte_mbuf* mbuf;
    std::uint8_t* data;

    static Frame of(rte_mbuf* mbuf) { return {mbuf, rte_pktmbuf_mtod(mbuf, std::uint8_t*)}; }
    static Frame of(const Packet& packet) { return of(mbuf_of(packet)); }

    std::size_t size() const { return mbuf->data_len; }
    std::span<std::uint8_t> bytes() const { return {data, size()}; }
    EthernetHeader ethernet() const { return EthernetHeader(data); }
    Family family() const {
        return ethernet().type() == ETHERTYPE_IPV6 ? Family::ipv6 : Family::ipv4;
    }
    IpHeader ip() const { return {family(), data + EthernetHeader::size}; }
    Ipv4Header ipv4() const { return Ipv4Header(data + EthernetHeader::size); }
    Ipv6Header ipv6() const { return Ipv6Header(data + EthernetHeader::size); }

    void resize(std::size_t size) const {
        mbuf->pkt_len = mbuf->data_len = static_cast<std::uint16_t>(size);
    }

    /// The frame must have one, and a type behind it.
    void take_one_tag_off() {
        const auto front = load<Quads>(data);
        store(data, __builtin_shufflevector(front, front, 0, 0, 1, 2));
        move_start(VlanTags::tag_size);
    }

    void add_tag(std::uint16_t tag) {
        auto front = load<Quads>(data);
        front[3] = __builtin_bswap32(std::uint32_t{VlanTags::usual_type} << 16 | tag);
        move_start(-static_cast<int>(VlanTags::tag_size));
        store(data, front);
    }

    /// The same, for a caller that goes on to write the 14 bytes in front of the tag's number.
    void open_tag(std::uint16_t tag) {
        move_start(-static_cast<int>(VlanTags::tag_size));
        store_be16(data + EthernetHeader::size, tag);
    }

    /// Returns none, and leaves the frame alone, if it has too many.
    std::optional<VlanTags> take_tags_off() {
        const std::size_t size = VlanTags::size_in(bytes());
        if (size > VlanTags::most * VlanTags::tag_size) {
            return std::nullopt;
        }
        const VlanTags tags({data + EthernetHeader::type_at, size});
        std::memmove(data + size, data, EthernetHeader::type_at);
        move_start(static_cast<int>(size));
        return tags;
    }

    /// Only those that were taken off, and only if no option has been added since.
    void put_tags_back(const VlanTags& tags) {
        const std::size_t size = tags.bytes().size();
        std::memmove(data - size, data, EthernetHeader::type_at);
        move_start(-static_cast<int>(size));
        std::memcpy(data + EthernetHeader::type_at, tags.bytes().data(), size);
    }

    bool has_room_for_option(Family its) const {
        return its == Family::ipv4 ? ipv4().size() + Option::size <= Ipv4Header::max_size
                                   : ipv6_option::has_room(ipv6());
    }

    // These two take an option as Option::bits gives it. They return by how much the sum of an IPv4
    // header has fallen, so that the caller mends its checksum once.

    /// It comes first.
    [[nodiscard, gnu::always_inline]] std::uint16_t add_option(std::uint64_t bits, Family its,
                                                               std::uint8_t ipv6_type) {
        if (its == Family::ipv6) {
            move_start(ipv6_option::insert(data, bits, ipv6_type));
            return 0;
        }
        const std::uint16_t fall = ipv4_option::insert(data, bits);
        move_start(-static_cast<int>(Option::size));
        return fall;
    }

    [[nodiscard]] std::uint16_t replace_option(std::size_t offset, std::uint64_t bits,
                                               Family its) const {
        if (its == Family::ipv6) {
            ipv6_option::replace(ipv6(), offset, bits);
            return 0;
        }
        return ipv4_option::replace(ipv4(), offset, bits);
    }

    /// The one at `offset` and any others, or a second one would get past.
    [[gnu::always_inline]] void remove_options(std::size_t offset, Family its) {
        if (its == Family::ipv6) {
            move_start(ipv6_option::erase(data, offset));
            return;
        }
        const bool is_alone = ipv4().options().size() == Option::size;
        remove_ipv4_option(offset);
        if (!is_alone) [[unlikely]] {
            *this = without_ipv4_options(*this);
        }
    }

    /// What removing the one at `offset` takes out.
    std::size_t option_bytes(std::size_t offset, Family its) const {
        return its == Family::ipv6 ? ipv6_option::bytes_taken(ipv6(), offset) : Option::size;
    }

private:
    using Quads = std::uint32_t __attribute__((vector_size(16)));

    [[gnu::always_inline]] void remove_ipv4_option(std::size_t offset) {
        ipv4_option::erase(data, offset);
        move_start(Option::size);
    }

    [[gnu::noinline]] static Frame without_ipv4_options(Frame frame) {
        while (const auto offset = scan_options(frame.ipv4().options()).offset) {
            frame.remove_ipv4_option(Ipv4Header::min_size + *offset);
        }
        return frame;
    }

    void move_start(int step) {
        data += step;
        mbuf->data_off += step;
        // The two lengths lie side by side, so one subtraction serves both.
        static_assert(offsetof(rte_mbuf, data_len) == offsetof(rte_mbuf, pkt_len) + 4);
        auto* lengths = reinterpret_cast<std::uint8_t*>(mbuf) + offsetof(rte_mbuf, pkt_len);
        store(lengths, load<std::uint64_t>(lengths) - step * std::int64_t{0x1'0000'0001});
    }
};

}  // namespace hoplax
