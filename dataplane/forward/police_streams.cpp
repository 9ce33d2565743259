#include "dataplane/forward/mark.hpp"
#include "dataplane/forward/steps.hpp"
#include "dataplane/plan.hpp"

namespace hoplax::step {
namespace {

/// Gives packets with an option of their own the stream's count. Returns those beyond its bucket.
template <Family family>
PacketSet recount(Burst& burst, PacketSet packets) {
    const sched::Ticks now = burst.now.ticks;
    PacketSet excess;
    for (const std::size_t i : packets) {
        StreamTable::Entry& stream = *burst.stream[i];
        const Frame frame = burst.frame(i);
        if (stream.is_first() &&
            !stream.take(burst.metadata[i].length - frame.option_bytes(burst.option_at[i]), now)) {
            excess.add(i);
        } else if (burst.metadata[i].hops != stream.hops.count() && stream.ports != 0) {
            frame.set_hops(burst.option_at[i], family, stream.hops);
            burst.metadata[i].hops = static_cast<std::int8_t>(stream.hops.count());
        }
    }
    return excess;
}

/// Gives plain packets the stream's option. Returns those beyond its bucket.
template <Family family>
PacketSet mark(Burst& burst, const Burst::Ingress& in, PacketSet packets, std::uint8_t ipv6_type) {
    const sched::Ticks now = burst.now.ticks;
    PacketSet excess;
    Marks marks;
    for (const std::size_t i : packets) {
        StreamTable::Entry& stream = *burst.stream[i];
        if (!stream.is_first()) {
            continue;  // that router has found it to be too much
        }
        if (!stream.take(burst.metadata[i].length, now)) [[unlikely]] {
            excess.add(i);
        } else if (can_mark<family>(burst, i, max_mtu, *in.counters)) [[likely]] {
            marks.set(i, stream.option_type, stream.flags, stream.hops, stream.delay);
        }
    }
    (*in.counters)[Stat::stream_marked] += marks.apply<family>(burst, in, ipv6_type);
    return excess;
}

template <Family family>
void police_family(Burst& burst, const Burst::Ingress& in, PacketSet packets,
                   std::uint8_t ipv6_type) {
    PacketSet excess = recount<family>(burst, packets & burst.with_option);
    if (const PacketSet plain = packets - burst.with_option; !plain.empty()) {
        excess = excess | mark<family>(burst, in, plain, ipv6_type);
    }
    (*in.counters)[Stat::stream_excess] += excess.size();
    burst.take_options_off(in, excess);
}

}  // namespace

void police_streams(Burst& burst, const Burst::Ingress& in, const ForwardingTables& tables) {
    const PacketSet packets =
        burst.of_streams & in.packets & (burst.forwarding | burst.branching | burst.through_linux);
    if (!(packets & burst.ipv4).empty()) {
        police_family<Family::ipv4>(burst, in, packets & burst.ipv4, tables.ipv6_option);
    }
    if (!(packets & burst.ipv6).empty()) {
        police_family<Family::ipv6>(burst, in, packets & burst.ipv6, tables.ipv6_option);
    }
}

}  // namespace hoplax::step
