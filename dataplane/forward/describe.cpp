#include <rte_ether.h>

#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// The link is charged for a packet as it will leave.
void plan_stripping(std::span<sched::Packet> packets) {
    for (sched::Packet& packet : packets) {
        const Frame frame = Frame::of(packet);
        DepartureNote note = frame.note();
        note.strip = note.option_at != 0;
        packet.length -= note.strip ? Option::size : 0;
        frame.set_note(note);
    }
}

/// Linux also sends IPv6, and frames with no IP at all.
std::uint32_t dscp_in(std::span<const std::uint8_t> frame) {
    constexpr std::size_t type_at = 12;
    if (frame.size() < type_at + 4) {
        return 0;
    }
    const std::uint16_t type = load_be16(&frame[type_at]);
    const std::uint32_t start = load_be16(&frame[type_at + 2]);
    return (type == RTE_ETHER_TYPE_IPV4 ? start >> 2
                                        : (type == RTE_ETHER_TYPE_IPV6 ? start >> 6 : 0)) %
           64;
}

void key_flows(const Burst& burst, PacketSet packets, sched::FlowKey key,
               sched::Packet* described) {
    for (const std::size_t i : packets) {
        described++->flow = static_cast<std::uint16_t>(
            key == sched::FlowKey::hash ? burst.flow_hash(i, 0) : dscp_in(burst.frame(i).bytes()));
    }
}

}  // namespace

void describe(const Burst& burst, PacketSet packets, Exit exit, Batch<sched::Packet>& described) {
    const Instant now = burst.now;
    sched::Packet* packet = described.data();
    for (const std::size_t i : packets) {
        const Frame frame = burst.frame(i);
        static_cast<sched::Label&>(*packet) = burst.label[i];
        packet->flow = 0;
        packet->deadline = now.widen(burst.deadline[i]);
        packet->handle = frame.mbuf;
        frame.set_note({.option_at = static_cast<std::uint8_t>(burst.option_at[i]),
                        .queue = exit.transmit_queue});
        ++packet;
    }
    described.resize(packets.size());
    if (exit.interface.strips.load(std::memory_order_relaxed)) {
        plan_stripping(described);
    }
    if (exit.flow_key != sched::FlowKey::none) {
        key_flows(burst, packets, exit.flow_key, described.data());
    }
}

}  // namespace hoplax::step
