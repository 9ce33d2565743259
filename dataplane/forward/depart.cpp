#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

inline Budget budget_left(const sched::Packet& packet, sched::Ticks now, sched::Ticks toll) {
    return router_budget_scale.left_until(packet.deadline - toll, now);
}

inline void spend_budget(const sched::Packet& packet, sched::Ticks now, sched::Ticks toll) {
    const Frame frame = Frame::of(packet);
    const std::size_t offset = frame.note().option_at;
    // It never grows, though the worker that took it in may have read the clock after this one.
    const Budget had(
        static_cast<std::int32_t>(load_be32(frame.ip().data() + offset + Option::time_offset)));
    header_option::set_time(
        frame.ip(), offset,
        static_cast<std::uint32_t>(std::min(budget_left(packet, now, toll), had).count()));
}

[[gnu::noinline]] void strip_or_convert(const sched::Packet& packet, const Departure& departure,
                                        Counters& counters) {
    Frame frame = Frame::of(packet);
    const auto [offset, change, queue] = frame.note();
    if (change == DepartureNote::Change::strip) {
        frame.remove_options(offset);
        counters[Tally::stripped] += 1;
        return;
    }
    if (change == DepartureNote::Change::to_budget) {
        header_option::set_type(frame.ip(), offset, Option::budget_type);
        const Budget left =
            budget_left(packet, departure.now.ticks, departure.toll.of(packet.length));
        header_option::set_time(frame.ip(), offset, static_cast<std::uint32_t>(left.count()));
    } else {
        header_option::set_type(frame.ip(), offset, Option::deadline_type);
        header_option::set_time(frame.ip(), offset, departure.now.narrow(packet.deadline).bits());
    }
    counters[Tally::converted] += 1;
}

}  // namespace

std::uint64_t depart(std::span<const sched::Packet> packets, const Departure& departure,
                     rte_mbuf** mbufs, Counters& counters) {
    using enum DepartureNote::Change;
    const sched::Ticks now = departure.now.ticks;
    const bool has_toll = !departure.toll.is_free();
    const DepartureNote::Change needless = departure.is_at_once && !has_toll ? spend : none;
    std::uint64_t bytes = 0;
    for (const sched::Packet& packet : packets) {
        auto* mbuf = static_cast<rte_mbuf*>(packet.handle);
        if (const auto change = Frame::of(mbuf).note().change; change > needless) {
            change == spend
                ? spend_budget(packet, now, has_toll ? departure.toll.of(packet.length) : 0)
                : strip_or_convert(packet, departure, counters);
        }
        bytes += mbuf->data_len;
        *mbufs++ = mbuf;
    }
    return bytes;
}

}  // namespace hoplax::step
