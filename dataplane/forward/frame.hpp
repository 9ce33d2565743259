#pragma once

#include <net/ethernet.h>
#include <rte_mbuf_core.h>

#include <bit>
#include <optional>
#include <span>

#include "dataplane/indices.hpp"
#include "dataplane/sched/packet.hpp"
#include "dataplane/wire/ip_header.hpp"
#include "dataplane/wire/ipv4_option.hpp"
#include "dataplane/wire/ipv6_option.hpp"
#include "dataplane/wire/option_growth.hpp"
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
    std::uint16_t option_at = 0;
    Change change = Change::none;
    /// The device's transmit queue.
    std::uint8_t queue = 0;
};

/// A view of a frame in its buffer, or of the headers of a multicast copy that shares its payload.
/// The option's edits are for a frame with a sound IP header.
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
    Family family() const {
        return ethernet().type() == ETHERTYPE_IPV6 ? Family::ipv6 : Family::ipv4;
    }
    IpHeader ip() const { return {family(), data + EthernetHeader::size}; }
    Ipv4Header ipv4() const { return Ipv4Header(data + EthernetHeader::size); }
    Ipv6Header ipv6() const { return Ipv6Header(data + EthernetHeader::size); }

    void resize(std::size_t size) const {
        mbuf->pkt_len = mbuf->data_len = static_cast<std::uint16_t>(size);
    }

    // The note lies beside the RSS hash, in a word that only flow rules would use.
    DepartureNote note() const { return std::bit_cast<DepartureNote>(mbuf->hash.fdir.hi); }
    void set_note(DepartureNote note) const {
        mbuf->hash.fdir.hi = std::bit_cast<std::uint32_t>(note);
    }

    // On a trunk, a packet also takes through the queue the interface that it leaves by, and that
    // one's tag. They lie where a driver would look only if it were asked to.
    InterfaceIndex exit() const { return static_cast<InterfaceIndex>(mbuf->vlan_tci_outer); }
    std::uint16_t tag() const { return mbuf->vlan_tci; }
    void set_exit(InterfaceIndex interface, std::uint16_t its_tag) const {
        mbuf->vlan_tci = its_tag;
        mbuf->vlan_tci_outer = static_cast<std::uint16_t>(interface);
    }

    /// The frame must have one, and a type behind it.
    void take_one_tag_off() {
        const auto front = load<Quads>(data);
        store(data, __builtin_shufflevector(front, front, 0, 0, 1, 2));
        move_start(VlanTags::tag_size);
    }

    void add_tag(std::uint16_t its_tag) {
        auto front = load<Quads>(data);
        front[3] = __builtin_bswap32(std::uint32_t{VlanTags::usual_type} << 16 | its_tag);
        move_start(-static_cast<int>(VlanTags::tag_size));
        store(data, front);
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
        return mbuf->data_off >= option_growth(its) + VlanTags::tag_size &&
               (its == Family::ipv4 ? ipv4().size() + Option::size <= Ipv4Header::max_size
                                    : ipv6_option::has_room(ipv6()));
    }

    /// It comes first, and is given as by Option::bits. `its` is the frame's family.
    void add_option(std::uint64_t bits, Family its, std::uint8_t ipv6_type) {
        if (its == Family::ipv6) {
            const auto bytes = std::bit_cast<std::array<std::uint8_t, Option::size>>(bits);
            move_start(ipv6_option::insert(data, Option::decode(bytes), ipv6_type));
        } else {
            ipv4_option::insert(data, bits);
            move_start(-static_cast<int>(Option::size));
        }
    }

    /// The one at `offset` and any others, or a second one would get past.
    [[gnu::always_inline]] void remove_options(std::size_t offset) {
        if (family() == Family::ipv6) {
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
    std::size_t option_bytes(std::size_t offset) const {
        return family() == Family::ipv6 ? ipv6_option::bytes_taken(ipv6(), offset) : Option::size;
    }

    // An option's deadline or budget, as Option::time gives it.
    std::uint32_t time_at(std::size_t offset, Family its) const {
        return load_be32(ipv4().data() + offset +
                         (its == Family::ipv4 ? Option::time_offset : hop_by_hop::time_offset));
    }
    void set_time(std::size_t offset, Family its, std::uint32_t time) const {
        its == Family::ipv4 ? ipv4_option::set_time(ipv4(), offset, time)
                            : store_be32(ipv6().data() + offset + hop_by_hop::time_offset, time);
    }

    void set_hops(std::size_t offset, Family its, Hops hops) const {
        const auto count = static_cast<std::uint8_t>(hops.count());
        its == Family::ipv4 ? ipv4_option::set_byte(ipv4(), offset + Option::hops_offset, count)
                            : store(ipv6().data() + offset + Option::hops_offset, count);
    }

    void set_timing(std::size_t offset, Timing timing) const {
        if (family() == Family::ipv6) {
            ipv6().data()[offset + hop_by_hop::timing_offset] = static_cast<std::uint8_t>(timing);
        } else {
            ipv4_option::set_byte(ipv4(), offset, Option::type_for(timing == Timing::budget));
        }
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
