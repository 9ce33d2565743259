#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

inline void spend_budget(const sched::Packet& packet, Family family, std::size_t offset,
                         sched::Ticks now, sched::Ticks link_delay) {
    // It never grows, though the worker that took it in may have read the clock after this one.
    const Frame frame = Frame::of(packet);
    const Budget had(static_cast<std::int32_t>(frame.time_at(offset, family)));
    const Budget left = router_budget_scale.left_until(packet.deadline - link_delay, now, had);
    frame.set_time(offset, family, static_cast<std::uint32_t>(left.count()));
}

[[gnu::noinline]] void change_option(const sched::Packet& packet, const Departure& departure,
                                     Counters& counters) {
    Frame frame = Frame::of(packet);
    const auto [offset, change, queue] = frame.note();
    if (change == DepartureNote::Change::spend) {
        spend_budget(packet, frame.family(), offset, departure.now.ticks,
                     departure.link_delay.of(packet.length));
        return;
    }
    if (change == DepartureNote::Change::strip) {
        frame.remove_options(offset);
        counters[Stat::stripped] += 1;
        return;
    }
    if (change == DepartureNote::Change::to_budget) {
        frame.set_timing(offset, Timing::budget);
        const Budget left = router_budget_scale.left_until(
            packet.deadline - departure.link_delay.of(packet.length), departure.now.ticks);
        frame.set_time(offset, frame.family(), static_cast<std::uint32_t>(left.count()));
    } else {
        frame.set_timing(offset, Timing::deadline);
        frame.set_time(offset, frame.family(), departure.now.to_short_ntp(packet.deadline).bits());
    }
    counters[Stat::converted] += 1;
}

template <bool on_trunk>
Departed depart_each(std::span<const sched::Packet> packets, const Departure& departure,
                     rte_mbuf** mbufs, Counters& counters) {
    using enum DepartureNote::Change;
    const DepartureNote::Change needless =
        departure.is_at_once && departure.link_delay.is_free() ? spend : none;
    const DepartureNote::Change usual = departure.link_delay.is_free() ? spend : none;
    const sched::Ticks now = departure.now.ticks;
    std::uint64_t bytes = 0;
    const std::uint16_t first_tag = on_trunk && !packets.empty() ? Frame::of(packets[0]).tag() : 0;
    unsigned other_tags = 0;
    for (const sched::Packet& packet : packets) {
        auto* mbuf = static_cast<rte_mbuf*>(packet.handle);
        if (const DepartureNote note = Frame::of(mbuf).note(); note.change > needless) {
            // With its offset as a constant, the usual change takes a third fewer instructions.
            if (note.change == usual && note.option_at == Ipv4Header::min_size) [[likely]] {
                spend_budget(packet, Family::ipv4, Ipv4Header::min_size, now, 0);
            } else {
                change_option(packet, departure, counters);
            }
        }
        if constexpr (on_trunk) {
            Frame frame = Frame::of(mbuf);
            const std::uint16_t tag = frame.tag();
            other_tags |= tag ^ first_tag;
            if (tag != 0) [[likely]] {
                frame.add_tag(packet.traffic_class == sched::TrafficClass::deadline
                                  ? tag
                                  : tag & VlanTags::id_bits);
            }
        }
        bytes += mbuf->pkt_len;
        *mbufs++ = mbuf;
    }
    return {bytes, other_tags != 0};
}

}  // namespace

Departed depart(std::span<const sched::Packet> packets, const Departure& departure, bool on_trunk,
                rte_mbuf** mbufs, Counters& counters) {
    return on_trunk ? depart_each<true>(packets, departure, mbufs, counters)
                    : depart_each<false>(packets, departure, mbufs, counters);
}

}  // namespace hoplax::step
