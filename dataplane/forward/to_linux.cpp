#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// Puts these `bits` into the frame, as its option or over it.
void write_option(Burst& burst, std::size_t i, std::uint64_t bits, std::uint8_t ipv6_type) {
    Packet& packet = burst.packet(i);
    Frame frame = burst.frame(i);
    const std::uint16_t fall = packet.option_at == 0
                                   ? frame.add_option(bits, packet.family, ipv6_type)
                                   : frame.replace_option(packet.option_at, bits, packet.family);
    if (packet.family == Family::ipv4) {
        frame.ipv4().mend_checksum(fall);
    }
    if (packet.transport_at != 0) {
        packet.transport_at += static_cast<std::uint16_t>(burst.data[i] - frame.data);
    }
    burst.keep(i, frame);
}

/// Linux may join a datagram's fragments, and then gives each new one the options of the first.
/// One small marked fragment would bring 64 kB past `police_rate`. So they make the trip without,
/// and those that LinuxTrips knows again get it back.
void police_fragments(Burst& burst, const Burst::Ingress& in, PacketSet fragments) {
    for (const std::size_t i : fragments) {
        Packet& packet = burst.packet(i);
        const Actions own = packet.actions.among(Action::count_hop | Action::spend_budget);
        const bool will_be_cut =
            (burst.through_linux & burst.ipv4).has(i) && packet.length > packet.mtu;
        burst.take_option_off(i);
        if (will_be_cut) {
            // Linux fills the pieces to the MTU, so each must have the option's place already.
            write_option(burst, i, ipv4_option::placeholder, 0);
        }
        packet.actions |= own | Action::add_option;
    }
    burst.with_option = burst.with_option - fragments;
    (*in.counters)[Stat::policed_rate] += (fragments - burst.through_linux).size();
}

}  // namespace

void to_linux(Burst& burst, const Burst::Ingress& in, const ForwardingTables& tables) {
    const PacketSet packets = burst.punted & in.packets;
    for (const std::size_t i : packets) {
        Packet& packet = burst.packet(i);
        if (packet.actions.has(Action::add_option | Action::write_option)) {
            // As it came in, but for policing and marking. Its hop is counted when it comes back.
            write_option(burst, i, packet.option_bits(), tables.ipv6_option);
            packet.actions -= Action::add_option;
        }
        packet.comes_back = burst.through_linux.has(i) && packet.has_deadline();
        if (packet.comes_back && packet.punt_reason == PuntReason::detour) {
            packet.punt_reason = PuntReason::detour_deadline;
        }
    }
    if (in.policy != nullptr && in.policy->policing.rate) {
        police_fragments(burst, in, packets & burst.fragments & burst.with_option);
    }
    for (const std::size_t i : (packets & burst.branching)) {
        const IpHeader ip = burst.ip(i);
        ip.set_ttl(1);  // so that Linux counts and delivers it, and does not forward it again
        ip.compute_checksum();
    }
    for (const std::size_t i : (packets & burst.tagged)) {
        Frame frame = burst.frame(i);
        frame.put_tags_back(burst.tags[i]);
        burst.keep(i, frame);
    }
}

}  // namespace hoplax::step
