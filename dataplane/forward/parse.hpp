#pragma once

#include "dataplane/forward/burst.hpp"

/// The parts of the step `parse`. Each family has a fast body for the simple packets, and one
/// plain body reads any packet of both.
namespace hoplax::step {

/// The source and destination ports of what a DHCP server sends to a client, as they lie there.
inline constexpr std::uint32_t dhcp_answer_ports = __builtin_bswap32(67 << 16 | 68);

/// The interface that each packet came in by.
using Owners = Burst::Column<InterfaceIndex>;

/// Records eight IPv4 packets at a time, and returns those that were sound and simple. It leaves
/// the others' frames alone, and reads past a short one's end. Only for a processor with AVX2.
/// Those that it puts into `padded` have more bytes than their IP packet.
PacketSet read_simple_ip4(Burst& burst, const Owners& owners, PacketSet& padded);

/// Records those of the `packets` that are sound and simple IPv6 with TCP or UDP and no padding,
/// and returns them.
PacketSet read_simple_ip6(Burst& burst, PacketSet packets, const Owners& owners,
                          std::uint8_t ipv6_type);

/// Checks and records any IP packet, whose record has been begun.
void read_any_ip(Burst& burst, std::size_t i, Family family, std::uint8_t ipv6_type);

/// The record of a frame of which nothing is known but where it came in. It is best effort.
inline void begin_record(Packet& packet, std::size_t length, InterfaceIndex in, bool is_entering) {
    packet.clear_deadline();
    packet.length = static_cast<std::uint16_t>(length);
    packet.in = in;
    packet.actions = Action::forward;
    packet.time = 0;
    packet.option_at = 0;
    packet.transport_at = 0;
    packet.ports = 0;
    packet.protocol = 0;
    packet.tos = 0;
    packet.family = Family::ipv4;
    packet.is_fragment = false;
    packet.is_entering = is_entering;
    packet.has_rule = false;
    packet.comes_back = false;
    packet.is_overdue = false;
}

/// Adds to a record what sound IP headers say, with the option at `option_at`, if that is not zero.
void record_headers(Burst& burst, std::size_t i, IpHeader ip, std::size_t option_at);

/// What an option's `time` comes to on the scheduler's clock.
inline sched::Ticks due_by(std::uint32_t time, bool is_budget, Instant now) {
    return is_budget ? now.after(Budget(static_cast<std::int32_t>(time)))
                     : now.widen(ShortNtp(time));
}

/// By a whole step of its option's time.
inline bool is_overdue(const Packet& packet, Instant now) {
    const std::uint32_t origin =
        packet.actions.has(Action::spend_budget) ? 0 : now.short_ntp().bits();
    return static_cast<std::int32_t>(packet.time - origin) < 0;
}

}  // namespace hoplax::step
