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

void hash_flows(const Burst& burst, PacketSet packets, sched::Packet* described) {
    for (const std::size_t i : packets) {
        described++->flow = static_cast<std::uint16_t>(burst.flow_hash(i, 0));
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
    if (exit.needs_flows) {
        hash_flows(burst, packets, described.data());
    }
}

}  // namespace hoplax::step
