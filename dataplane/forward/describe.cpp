#include <net/ethernet.h>

#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

using Change = DepartureNote::Change;

void plan(const sched::Packet& packet, Change change) {
    const Frame frame = Frame::of(packet);
    DepartureNote note = frame.note();
    note.change = change;
    frame.set_note(note);
}

/// The link is charged for a packet as it will leave.
void plan_stripping(std::span<sched::Packet> packets) {
    for (sched::Packet& packet : packets) {
        if (const Frame frame = Frame::of(packet); frame.note().option_at != 0) {
            plan(packet, Change::strip);
            packet.length -= frame.option_bytes(frame.note().option_at);
        }
    }
}

void plan_conversion(std::span<const sched::Packet> packets, Timing timing) {
    for (const sched::Packet& packet : packets) {
        const DepartureNote note = Frame::of(packet).note();
        if (note.option_at != 0 && (note.change == Change::spend) != (timing == Timing::budget)) {
            plan(packet, timing == Timing::budget ? Change::to_budget : Change::to_deadline);
        }
    }
}

/// `has_budget` is a constant wherever a burst has one timing.
template <bool on_trunk>
void describe_each(const Burst& burst, PacketSet packets, Exit exit, sched::Packet* packet,
                   auto has_budget) {
    const Instant now = burst.now;
    const auto queue = static_cast<std::uint8_t>(exit.transmit_queue);
    const InterfaceIndex out = exit.interface.index;
    const auto tag = static_cast<std::uint16_t>(
        exit.interface.vlan | exit.interface.priority.load(std::memory_order_relaxed)
                                  << VlanTags::priority_shift);
    const std::uint32_t tag_size = on_trunk && tag != 0 ? VlanTags::tag_size : 0;
    for (const std::size_t i : packets) {
        const Frame frame = burst.frame(i);
        // Metadata starts with its length.
        static_cast<sched::Metadata&>(*packet) = std::bit_cast<sched::Metadata>(
            std::bit_cast<std::uint32_t>(burst.metadata[i]) + tag_size);
        packet->flow = 0;
        const sched::Ticks by_budget = now.after(Budget(static_cast<std::int32_t>(burst.time[i])));
        const sched::Ticks by_deadline = now.widen(ShortNtp(burst.time[i]));
        packet->deadline = has_budget(i) ? by_budget : by_deadline;
        packet->handle = frame.mbuf;
        frame.set_note({.option_at = static_cast<std::uint16_t>(burst.option_at[i]),
                        .change = has_budget(i) ? Change::spend : Change::none,
                        .queue = queue});
        if constexpr (on_trunk) {
            frame.set_exit(out, tag);
        }
        ++packet;
    }
}

/// Linux also sends frames with no IP at all.
std::uint32_t dscp_in(std::span<const std::uint8_t> frame) {
    constexpr std::size_t type_at = EthernetHeader::type_at;
    if (frame.size() < type_at + 4) {
        return 0;
    }
    const std::uint16_t type = load_be16(&frame[type_at]);
    const std::uint32_t start = load_be16(&frame[type_at + 2]);
    return (type == ETHERTYPE_IP ? start >> 2 : (type == ETHERTYPE_IPV6 ? start >> 6 : 0)) % 64;
}

void key_flows(const Burst& burst, PacketSet packets, sched::FlowKey key,
               sched::Packet* described) {
    for (const std::size_t i : packets) {
        described++->flow = static_cast<std::uint16_t>(
            key == sched::FlowKey::hash ? burst.flow_hash(i) : dscp_in(burst.frame(i).bytes()));
    }
}

}  // namespace

void describe(const Burst& burst, PacketSet packets, Exit exit, Batch<sched::Packet>& described) {
    const PacketSet budgets = packets & burst.with_option & burst.with_budget;
    const auto describe_with = [&](auto has_budget) {
        exit.interface.is_on_trunk
            ? describe_each<true>(burst, packets, exit, described.data(), has_budget)
            : describe_each<false>(burst, packets, exit, described.data(), has_budget);
    };
    if (budgets.empty()) {
        describe_with([](std::size_t) { return false; });
    } else if ((packets - budgets).empty()) {
        describe_with([](std::size_t) { return true; });
    } else {
        describe_with([budgets](std::size_t i) { return budgets.has(i); });
    }
    described.resize(packets.size());
    if (exit.interface.strips.load(std::memory_order_relaxed)) {
        plan_stripping(described);
    } else if (const auto timing = exit.interface.timing.load(std::memory_order_relaxed)) {
        plan_conversion(described, *timing);
    }
    if (exit.flow_key != sched::FlowKey::none) {
        key_flows(burst, packets, exit.flow_key, described.data());
    }
}

std::size_t demote_unadmitted(const Burst& burst, PacketSet packets, const Interface& out,
                              std::span<sched::Packet> described) {
    const bool takes_others = !out.streams_only.load(std::memory_order_relaxed);
    std::size_t count = 0;
    for (std::size_t next = 0; const std::size_t i : packets) {
        sched::Packet& packet = described[next++];
        if (packet.traffic_class == sched::TrafficClass::deadline &&
            !(burst.of_streams.has(i) ? burst.stream[i]->may_leave_by(out.port) : takes_others)) {
            packet.traffic_class = sched::TrafficClass::best_effort;
            ++count;
        }
    }
    return count;
}

}  // namespace hoplax::step
