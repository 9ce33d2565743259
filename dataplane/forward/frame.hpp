#pragma once

#include <rte_mbuf_core.h>

#include <bit>
#include <optional>
#include <span>

#include "dataplane/sched/packet.hpp"
#include "dataplane/wire/header_option.hpp"
#include "dataplane/wire/vlan.hpp"

namespace hoplax {

/// What a packet takes through the queue for `depart`.
struct DepartureNote {
    enum class Change : std::uint8_t {
        none,
        /// Its budget pays for the stay.
        spend,
        to_budget,
        to_deadline,
        strip,
    };

    /// Where its option is in the IP header, or zero.
    std::uint8_t option_at = 0;
    Change change = Change::none;
    /// The device's transmit queue.
    std::uint16_t queue = 0;
};

/// A view of a frame in its buffer. The option's edits are for a frame with a sound IP header.
struct Frame {
    rte_mbuf* mbuf;
    std::uint8_t* data;

    static Frame of(rte_mbuf* mbuf) { return {mbuf, rte_pktmbuf_mtod(mbuf, std::uint8_t*)}; }
    static Frame of(const sched::Packet& packet) {
        return of(static_cast<rte_mbuf*>(packet.handle));
    }

    std::size_t size() const { return mbuf->data_len; }
    std::span<std::uint8_t> bytes() const { return {data, size()}; }
    EthernetHeader ethernet() const { return EthernetHeader(data); }
    Ipv4Header ip() const { return Ipv4Header(data + EthernetHeader::size); }

    void resize(std::size_t size) const {
        mbuf->pkt_len = mbuf->data_len = static_cast<std::uint16_t>(size);
    }

    // The note lies beside the RSS hash, in a word that only flow rules would use.
    DepartureNote note() const { return std::bit_cast<DepartureNote>(mbuf->hash.fdir.hi); }
    void set_note(DepartureNote note) const {
        mbuf->hash.fdir.hi = std::bit_cast<std::uint32_t>(note);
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

    bool has_room_for_option() const {
        return ip().size() + Option::size <= Ipv4Header::max_size && mbuf->data_off >= Option::size;
    }

    /// Returns its offset in the IP header.
    std::size_t add_option(const Option& option) {
        header_option::insert(data, option);
        move_start(-static_cast<int>(Option::size));
        return Ipv4Header::min_size;
    }

    /// The one at `offset` and any others, or a second one would get past.
    [[gnu::always_inline]] void remove_options(std::size_t offset) {
        const bool is_alone = ip().options().size() == Option::size;
        remove_option(offset);
        if (!is_alone) [[unlikely]] {
            *this = without_options(*this);
        }
    }

private:
    [[gnu::always_inline]] void remove_option(std::size_t offset) {
        header_option::erase(data, offset);
        move_start(Option::size);
    }

    [[gnu::noinline]] static Frame without_options(Frame frame) {
        while (const std::size_t offset =
                   header_option::offset_in(scan_options(frame.ip().options()))) {
            frame.remove_option(offset);
        }
        return frame;
    }

    void move_start(int step) {
        data += step;
        mbuf->data_off += step;
        resize(mbuf->data_len - step);
    }
};

}  // namespace hoplax
