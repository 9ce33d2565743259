#include "dataplane/runtime/capture.hpp"

#include <rte_mbuf.h>

#include "dataplane/device/buffer_pool.hpp"
#include "dataplane/wire/contents.hpp"
#include "dataplane/wire/filter_view.hpp"

namespace hoplax {
namespace {

/// As a rule would see it.
bool is_wanted(const Filter& filter, std::span<std::uint8_t> frame) {
    const Contents contents(frame);
    const std::size_t tags = VlanTags::size_in(frame);
    if (tags > FilterView::most_tags || contents.type != ETHERTYPE_IPV6 || !contents.ip()) {
        return filter.matches(frame, frame.size());
    }
    FilterView view;
    const auto seen = view.open(frame, tags);
    const bool matches = filter.matches(seen, seen.size());
    view.close();
    return matches;
}

}  // namespace

Capture::Capture(Filter filter, Wanted wanted)
    : filter_(std::move(filter)),
      wanted_(wanted),
      copies_(ring_slots - 1),
      free_(ring_slots),
      filled_(ring_slots) {
    for (Copy& copy : copies_) {
        copy.bytes.reserve(wanted.snap_length);
        free_.push(std::array{&copy});
    }
}

void Capture::see(std::span<rte_mbuf* const> mbufs, Side side, std::optional<DropReason> drop) {
    if (!(side == Side::in ? wanted_.in : wanted_.out) || drop.has_value() != wanted_.drops) {
        return;
    }
    for (rte_mbuf* mbuf : mbufs) {
        // One that is dropped on its way out has no tag yet, and on its way in no longer.
        const bool is_of_vlan = drop && (record_of(mbuf).tag & VlanTags::id_bits) == wanted_.vlan;
        mbuf->nb_segs == 1 ? see_whole(Frame::of(mbuf), is_of_vlan, side, drop)
                           : see_chain(*mbuf, is_of_vlan, side, drop);
    }
}

void Capture::see_chain(const rte_mbuf& chain, bool is_of_vlan, Side side,
                        std::optional<DropReason> drop) {
    std::array<std::uint8_t, BufferKind::af_packet_frame> bytes;
    rte_pktmbuf_read(&chain, 0, chain.pkt_len, bytes.data());
    rte_mbuf joined = chain;
    joined.data_len = static_cast<std::uint16_t>(chain.pkt_len);
    see_whole({&joined, bytes.data()}, is_of_vlan, side, drop);
}

void Capture::see_whole(Frame frame, bool is_of_vlan, Side side, std::optional<DropReason> drop) {
    wanted_.vlan == 0 ? keep_if_wanted(frame.bytes(), side, drop)
                      : see_on_vlan(frame, is_of_vlan, side, drop);
}

void Capture::see_on_vlan(Frame frame, bool is_of_vlan, Side side, std::optional<DropReason> drop) {
    const bool has_tag =
        VlanTags::size_in(frame.bytes()) != 0 && frame.ethernet().type() == VlanTags::usual_type;
    const std::uint16_t tag = has_tag ? load_be16(frame.data + EthernetHeader::size) : 0;
    if ((tag & VlanTags::id_bits) == wanted_.vlan) {
        frame.take_one_tag_off();
        keep_if_wanted(frame.bytes(), side, drop);
        frame.add_tag(tag);
    } else if (is_of_vlan) {
        keep_if_wanted(frame.bytes(), side, drop);
    }
}

void Capture::keep_if_wanted(std::span<std::uint8_t> bytes, Side side,
                             std::optional<DropReason> drop) {
    if (!is_wanted(filter_, bytes)) {
        return;
    }
    Copy* copy = nullptr;
    if (!free_.pop_shared(copy)) {
        missed_.fetch_add(1, std::memory_order_relaxed);
        return;
    }
    copy->time = wall_now();
    copy->side = side;
    copy->drop = drop;
    copy->length = bytes.size();
    copy->bytes.assign(bytes.data(), bytes.data() + std::min(bytes.size(), wanted_.snap_length));
    filled_.push({&copy, 1});
}

std::uint64_t Capture::read(const std::function<void(const Copy&)>& reader) {
    Batch<Copy*> copies;
    for (std::size_t taken = 0; taken < ring_slots && filled_.pop(copies); taken += copies.size()) {
        for (const Copy* copy : copies) {
            reader(*copy);
        }
        free_.push(copies);
    }
    return missed_;
}

}  // namespace hoplax
