#include "dataplane/forward/classify.hpp"
#include "dataplane/wire/datagram_hash.hpp"

namespace hoplax::step {
namespace {

/// Unlike `flow_hash`, it is the same for a flow's fragments as for its whole packets.
[[gnu::always_inline]] inline std::uint64_t flow_of(const Burst& burst, std::size_t i,
                                                    std::uint64_t seed) {
    return mixed(mixed(hash_of_hosts(burst.ip(i), seed) + burst.packet(i).ports));
}

/// The counter for a packet that cannot take the option.
std::optional<Stat> obstacle_to_option(const Burst& burst, std::size_t i) {
    const Packet& packet = burst.packet(i);
    if (packet.is_fragment) {
        return Stat::unmarked_fragment;  // as a rule, all but the last fill the MTU
    }
    if (packet.has_rule &&
        packet.length > burst.ingress_of(i)
                            .policy->grants()[packet.rule][static_cast<std::size_t>(packet.family)]
                            .max_length) {
        return Stat::unmarked_max_size;
    }
    if (packet.length > packet.mtu) {
        return Stat::unmarked_mtu;
    }
    return burst.frame(i).has_room_for_option(packet.family)
               ? std::nullopt
               : std::optional(Stat::unmarked_full_header);
}

void go_unmarked(Burst& burst, std::size_t i, Stat cause, Granted& granted) {
    const Burst::Ingress& in = burst.ingress_of(i);
    Packet& packet = burst.packet(i);
    withhold_option(packet);
    granted.marking.remove(i);
    (*in.counters)[cause] += 1;
    if (packet.has_rule) {
        in.policy->counters(burst.thread)[packet.rule].unmarked += 1;
    }
}

/// On a detour, its route is the best guess.
bool would_be_stripped(const Burst& burst, std::size_t i, const Interfaces& interfaces) {
    const NextHop next_hop = burst.packet(i).next_hop;
    return !burst.asking.has(i) &&
           (next_hop.kind() == NextHop::Kind::forward ||
            next_hop.kind() == NextHop::Kind::unresolved) &&
           interfaces[next_hop.interface()].strips.load(std::memory_order_relaxed);
}

UnmarkedFlows::Sighting sighting_of(const Burst& burst, std::size_t i, Stat cause) {
    const Packet& packet = burst.packet(i);
    const std::uint32_t ports = __builtin_bswap32(packet.ports);
    return {.source = burst.ip(i).source(),
            .destination = burst.ip(i).destination(),
            .source_port = static_cast<std::uint16_t>(ports >> 16),
            .destination_port = static_cast<std::uint16_t>(ports),
            .length = packet.length,
            .mtu = packet.mtu,
            .rule = packet.has_rule ? packet.rule : rules::no_rule,
            .in = packet.in,
            .protocol = packet.protocol,
            .cause = cause};
}

[[gnu::noinline]] void check_room(Burst& burst, PacketSet packets, ForwardingTables& tables,
                                  Granted& granted) {
    for (const std::size_t i : packets) {
        if (const auto cause = obstacle_to_option(burst, i)) {
            go_unmarked(burst, i, *cause, granted);
            if (tables.unmarked_flows.add(flow_of(burst, i, tables.hash_seed), burst.now.ticks) &&
                !would_be_stripped(burst, i, tables.interfaces)) {
                tables.unmarked_flows.report(sighting_of(burst, i, *cause));
            }
        }
    }
}

[[gnu::noinline]] PacketSet of_flows(const RecentFlows& flows, const Burst& burst,
                                     PacketSet packets, std::uint64_t seed) {
    PacketSet found;
    for (const std::size_t i : packets) {
        if (flows.has(flow_of(burst, i, seed), burst.now.ticks)) {
            found.add(i);
        }
    }
    return found;
}

/// What may not be fragmented only draws an ICMP error.
void note_fragmenting(const Burst& burst, PacketSet punted, ForwardingTables& tables) {
    for (const std::size_t i : punted) {
        if (burst.packet(i).punt_reason == PuntReason::too_big &&
            !burst.frame(i).ipv4().dont_fragment()) {
            tables.fragmented_flows.add(flow_of(burst, i, tables.hash_seed), burst.now.ticks);
        }
    }
}

}  // namespace

void mark_whole_flows_only(Burst& burst, ForwardingTables& tables, Granted& granted) {
    if (const PacketSet doubtful = granted.marking - (burst.simple - granted.too_long);
        !doubtful.empty()) {
        check_room(burst, doubtful, tables, granted);
    }
    if (!tables.unmarked_flows.empty(burst.now.ticks)) {
        for (const std::size_t i :
             of_flows(tables.unmarked_flows, burst, granted.marking, tables.hash_seed)) {
            go_unmarked(burst, i, Stat::unmarked_flow, granted);
        }
    }
}

void follow_fragmented_flows(Burst& burst, PacketSet packets, ForwardingTables& tables) {
    const PacketSet unicast = (packets & burst.ipv4) - burst.ip_multicast;
    for (const std::size_t i : (unicast & burst.fragments & burst.with_option)) {
        tables.find_ports(burst.packet(i), burst.ip(i));  // no rule has done so for these
    }
    note_fragmenting(burst, unicast & burst.through_linux, tables);
    if (!tables.fragmented_flows.empty(burst.now.ticks)) {
        for (const std::size_t i :
             of_flows(tables.fragmented_flows, burst, unicast, tables.hash_seed)) {
            if (burst.forwarding.has(i) || burst.packet(i).punt_reason == PuntReason::unresolved) {
                burst.punt(i, PuntReason::too_big);
                burst.through_linux.add(i);
            }
        }
    }
}

}  // namespace hoplax::step
