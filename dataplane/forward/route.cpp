#include <emmintrin.h>

#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/flow_hash.hpp"

namespace hoplax::step {
namespace {

/// The packets being forwarded that are routed to this interface.
PacketSet bound_for(const Burst& burst, InterfaceIndex out) {
    const __m128i wanted = _mm_set1_epi8(static_cast<char>(out));
    std::uint64_t bits = 0;
    for (std::size_t i = 0; i < burst_size; i += sizeof wanted) {
        const __m128i same = _mm_cmpeq_epi8(load<__m128i>(&burst.out[i]), wanted);
        bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(same)) << i;
    }
    return burst.forwarding & PacketSet(bits);
}

bool fits(const Burst& burst, std::size_t i, NextHop next_hop, const Interfaces& interfaces) {
    return burst.label[i].length <=
           interfaces[next_hop.interface()].mtu.load(std::memory_order_relaxed);
}

/// For a packet that cannot be sent as it is.
void divert(Burst& burst, std::size_t i, const Interfaces& interfaces) {
    const NextHop next_hop = burst.next_hop[i];
    using enum NextHop::Kind;
    if (next_hop.kind() == blackhole) {
        burst.drop(i, DropReason::blackhole);
    } else if (next_hop.kind() == no_route) {
        burst.punt(i, PuntReason::no_route);
    } else if (next_hop.kind() == local) {
        // The router's own packets may arrive with a TTL of 1 (RFC 1812, section 4.2.2.9).
        burst.punt(i, unless_control(burst.frame(i).bytes(), PuntReason::local));
    } else if (burst.expiring.has(i)) {
        // Linux answers these, and those that are too big and may not be fragmented, without
        // looking for the neighbour. They must not use up the limit of those for which it would.
        burst.punt(i, PuntReason::ttl_expired);
    } else if (next_hop.kind() == through_linux) {
        burst.punt(i, PuntReason::linux_route);
    } else {
        burst.punt(
            i, fits(burst, i, next_hop, interfaces) ? PuntReason::unresolved : PuntReason::too_big);
    }
}

}  // namespace

void route(Burst& burst, ForwardingTables& tables) {
    std::array<RouteTable::Entry, burst_size> entries;
    tables.routes.lookup({burst.destination.data(), burst.mbufs.size()}, entries);
    PacketSet stuck = burst.forwarding & burst.expiring;
    for (const std::size_t i : burst.forwarding) {
        NextHop next_hop = tables.next_hops.use(RouteTable::id_in(entries[i]));
        if (next_hop.kind() != NextHop::Kind::forward) [[unlikely]] {
            if (next_hop.kind() == NextHop::Kind::group) {
                const std::uint32_t hash = flow_hash(burst.frame(i).ip(), tables.hash_seed);
                next_hop = tables.next_hops.use(tables.next_hops.member(next_hop.group(), hash));
            }
            stuck.add_if(next_hop.kind() != NextHop::Kind::forward, i);
        }
        if (!fits(burst, i, next_hop, tables.interfaces)) [[unlikely]] {
            stuck.add(i);
        }
        burst.next_hop[i] = next_hop;
        burst.out[i] = next_hop.interface();
    }
    for (const std::size_t i : stuck) {
        divert(burst, i, tables.interfaces);
    }
    burst.groups.clear();
    for (PacketSet left = burst.forwarding; !left.empty();) {
        const InterfaceIndex out = burst.out[left.first()];
        const PacketSet group = bound_for(burst, out);
        burst.groups.push_back({out, group});
        left = left - group;
    }
}

}  // namespace hoplax::step
