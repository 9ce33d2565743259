#include "dataplane/forward/route_multicast.hpp"
#include "dataplane/forward/steps.hpp"
#include "dataplane/plan.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/flow_hash.hpp"

namespace hoplax::step {
namespace {

/// Follows a next hop that leads to others. It may lower the `mtu`.
[[gnu::noinline]] NextHop follow(NextHop next_hop, const Burst& burst, std::size_t i,
                                 ForwardingTables& tables, std::uint16_t& mtu) {
    if (next_hop.kind() == NextHop::Kind::route_mtu) {
        mtu = next_hop.mtu();
        next_hop = tables.next_hops.use(next_hop.target());
    }
    if (next_hop.kind() == NextHop::Kind::group) {
        // A stream's packets must take the path that its set-up took. A NIC's hash would not do for
        // the others, since it reads neither flow labels nor what ICMP errors quote.
        const std::uint32_t hash = burst.of_streams.has(i)
                                       ? tables.streams.get()->hash(burst.stream[i]->key)
                                       : flow_hash(burst.ip(i), tables.hash_seed);
        next_hop = tables.next_hops.use(tables.next_hops.member(next_hop.group(), hash));
    }
    return next_hop;
}

/// Why a packet that cannot be sent as it is goes to Linux.
PuntReason reason_to_punt(const Burst& burst, std::size_t i, bool detour) {
    using enum NextHop::Kind;
    const NextHop::Kind kind = burst.packet(i).next_hop.kind();
    if (kind == local && control_traffic::is_for_a_service(Contents(burst.frame(i).bytes()))) {
        return PuntReason::control;
    }
    // The router's own packets may arrive with a TTL of 1 (RFC 1812, section 4.2.2.9).
    const bool expires = kind != local && burst.expiring.has(i);
    if (detour && !expires) {
        return PuntReason::detour;  // its rules may send it anywhere, even if it is addressed to us
    }
    if (kind == local || kind == no_route) {
        return kind == local ? PuntReason::local : PuntReason::no_route;
    }
    // Linux answers these, and those that are too big and may not be fragmented, without looking
    // for the neighbour. They must not use up the limit of those for which it would.
    if (expires) {
        return PuntReason::ttl_expired;
    }
    if (kind == through_linux) {
        return PuntReason::linux_route;
    }
    return burst.packet(i).length > burst.packet(i).mtu ? PuntReason::too_big
                                                        : PuntReason::unresolved;
}

void divert(Burst& burst, PacketSet packets, PacketSet detoured) {
    for (const std::size_t i : packets) {
        const bool detour = detoured.has(i);
        if (!detour && burst.packet(i).next_hop.kind() == NextHop::Kind::blackhole) {
            burst.drop(i, DropReason::blackhole);
        } else {
            burst.punt(i, reason_to_punt(burst, i, detour));
        }
    }
}

void note_forwarded_by_linux(Burst& burst, const Interfaces& interfaces) {
    const std::uint16_t least_mtu = interfaces.least_mtu();
    for (const std::size_t i : burst.punted - burst.tagged) {
        Packet& packet = burst.packet(i);
        const PuntReason reason = packet.punt_reason;
        if (reason == PuntReason::detour || reason == PuntReason::linux_route ||
            reason == PuntReason::options) {
            // There is no telling where it will leave.
            packet.mtu = reason == PuntReason::detour ? std::min(packet.mtu, least_mtu) : least_mtu;
        } else if (reason != PuntReason::unresolved && reason != PuntReason::too_big) {
            continue;
        }
        burst.through_linux.add(i);
    }
}

using Entries = std::array<RouteTable::Entry, burst_size>;

[[gnu::noinline]] void look_up_ipv6(const Burst& burst, PacketSet packets, const Ipv6Routes& routes,
                                    Entries& entries) {
    Ipv6Routes::Addresses addresses;
    std::size_t count = 0;
    for (const std::size_t i : packets) {
        addresses[count++] = burst.frame(i).ipv6().destination();
    }
    if (packets == PacketSet::below(count)) {
        routes.lookup(addresses, {entries.data(), count});
        return;
    }
    Entries in_order;
    routes.lookup(addresses, {in_order.data(), count});
    count = 0;
    for (const std::size_t i : packets) {
        entries[i] = in_order[count++];
    }
}

PacketSet on_a_detour(const Burst& burst, const ForwardingTables& tables) {
    PacketSet packets;
    for (const Family family : families) {
        packets = tables.detour[family].load(std::memory_order_relaxed) ? packets | burst.of(family)
                                                                        : packets;
    }
    return packets;
}

}  // namespace

[[gnu::noinline]] void route(Burst& burst, ForwardingTables& tables) {
    Entries entries;
    if (!burst.ipv4.empty()) {
        tables.routes.lookup({burst.destination.data(), burst.mbufs.size()}, entries);
    }
    if (const PacketSet ipv6 = burst.forwarding & burst.ipv6; !ipv6.empty()) {
        look_up_ipv6(burst, ipv6, tables.ipv6_routes, entries);
    }
    const auto mtu_of = [&](NextHop next_hop) {
        return tables.interfaces[next_hop.interface()].mtu.load(std::memory_order_relaxed);
    };
    for (const std::size_t i : burst.punted) {  // by `accept`, with no route
        burst.packet(i).next_hop = NextHop(NextHop::Kind::through_linux);
    }
    const PacketSet detoured = on_a_detour(burst, tables);
    PacketSet stuck = burst.forwarding & (detoured | burst.expiring);
    burst.forwarding.for_each([&](std::size_t i) __attribute__((always_inline)) {
        NextHop next_hop = tables.next_hops.use(RouteTable::id_in(entries[i]));
        std::uint16_t mtu = mtu_of(next_hop);
        if (next_hop.kind() != NextHop::Kind::forward) [[unlikely]] {
            std::uint16_t of_route = max_mtu;
            next_hop = follow(next_hop, burst, i, tables, of_route);
            mtu = std::min(of_route, mtu_of(next_hop));
            stuck.add_if(next_hop.kind() != NextHop::Kind::forward, i);
        }
        Packet& packet = burst.packet(i);
        if (packet.length > mtu) [[unlikely]] {
            stuck.add(i);
        }
        packet.next_hop = next_hop;
        packet.mtu = mtu;
        burst.out[i] = next_hop.interface();
    });
    if (!(stuck | burst.punted).empty()) {
        divert(burst, stuck, detoured);
        if (const MulticastTable* table = tables.multicast.get()) {
            route_multicast(burst, *table, tables.interfaces, detoured);
        }
        note_forwarded_by_linux(burst, tables.interfaces);
    }
}

}  // namespace hoplax::step
