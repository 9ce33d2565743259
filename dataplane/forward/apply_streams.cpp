#include "dataplane/forward/classify.hpp"

namespace hoplax::step {
namespace {

/// Gives packets with an option of their own the stream's count. Returns those beyond its bucket.
PacketSet recount(Burst& burst, PacketSet packets) {
    const sched::Ticks now = burst.now.ticks;
    PacketSet excess;
    for (const std::size_t i : packets) {
        StreamTable::Entry& stream = *burst.stream[i];
        Packet& packet = burst.packet(i);
        if (stream.is_first() && !stream.take(packet.length - burst.frame(i).option_bytes(
                                                                  packet.option_at, packet.family),
                                              now)) {
            excess.add(i);
        } else if (packet.hops != stream.hops.count() && stream.ports != 0) {
            packet.hops = static_cast<std::int8_t>(stream.hops.count());
            packet.actions |= Action::write_option | hop_counting_for(packet.flags, packet.hops);
        }
    }
    return excess;
}

/// Gives plain packets the stream's deadline. Returns those beyond its bucket.
PacketSet grant_within_buckets(Burst& burst, PacketSet packets, Granted& granted) {
    const sched::Ticks now = burst.now.ticks;
    const std::uint32_t clock = burst.now.short_ntp().bits();
    PacketSet excess;
    PacketSet passed_over;
    for (const std::size_t i : packets) {
        StreamTable::Entry& stream = *burst.stream[i];
        Packet& packet = burst.packet(i);
        if (!stream.is_first()) {
            passed_over.add(i);  // that router has found it to be too much
        } else if (!stream.take(packet.length, now)) [[unlikely]] {
            excess.add(i);
        } else {
            const Grant grant(stream.delay, stream.option_type == Option::budget_type, stream.hops,
                              stream.flags, packet.family);
            grant.give_to(packet, now, clock);
            granted.check_length(i, packet, grant);
        }
    }
    granted.all = granted.all | (packets - excess - passed_over);
    granted.marking = granted.marking | (packets - excess - passed_over);
    return excess;
}

}  // namespace

void apply_streams(Burst& burst, PacketSet packets, Granted& granted) {
    const PacketSet excess = recount(burst, packets & burst.with_option) |
                             grant_within_buckets(burst, packets - burst.with_option, granted);
    if (!excess.empty()) {
        for (const Burst::Ingress& in : burst.ingresses) {
            (*in.counters)[Stat::stream_excess] += (excess & in.packets).size();
        }
        burst.make_plain(excess);
    }
}

}  // namespace hoplax::step
