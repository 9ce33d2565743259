#include "dataplane/forward/route.hpp"

#include "dataplane/wire/control_traffic.hpp"
#include "dataplane/wire/flow_hash.hpp"

namespace hoplax {
namespace {

bool divert(Burst& burst, const Frame& frame) {
    switch (frame.next_hop.kind()) {
        case NextHop::Kind::blackhole:
            return burst.drop(frame, DropReason::blackhole);
        case NextHop::Kind::local:
            return burst.to_linux(frame, is_control_protocol(frame.bytes()) ? PuntReason::control
                                                                            : PuntReason::local);
        case NextHop::Kind::through_linux:
            return burst.to_linux(frame, PuntReason::linux_route);
        case NextHop::Kind::unresolved:
            return burst.to_linux(frame, PuntReason::unresolved);
        default:
            return burst.to_linux(frame, PuntReason::no_route);
    }
}

}  // namespace

void route(Burst& burst, ForwardingTables& tables) {
    std::array<std::uint32_t, burst_size> destinations;
    std::array<RouteTable::Entry, burst_size> entries;
    const std::size_t count = burst.frames.size();
    for (std::size_t i = 0; i < count; ++i) {
        destinations[i] = burst.frames[i].ip().destination().bits();
    }
    tables.routes.lookup({destinations.data(), count}, entries);

    const RouteTable::Entry* entry = entries.data();
    burst.frames.keep_if([&](Frame& frame) {
        frame.next_hop = tables.next_hops.use(RouteTable::id_in(*entry++));
        if (frame.next_hop.kind() == NextHop::Kind::group) {
            const std::uint32_t hash = flow_hash(frame.ip(), tables.hash_seed);
            frame.next_hop =
                tables.next_hops.use(tables.next_hops.member(frame.next_hop.group(), hash));
        }
        // Only after the lookup, since the router's own packets may arrive with a TTL of 1
        // (RFC 1812, section 4.2.2.9). All that Linux does with the rest is to answer them, so
        // they must not use up the limit of packets for which it would find a neighbour.
        if (frame.ip().ttl() <= 1 && frame.next_hop.leads_on()) {
            return burst.to_linux(frame, PuntReason::ttl_expired);
        }
        if (frame.next_hop.kind() != NextHop::Kind::forward) {
            return divert(burst, frame);
        }
        const LinkState& link = tables.links[frame.next_hop.port()];
        if (frame.ip().total_length() > link.mtu.load(std::memory_order_relaxed)) {
            return burst.to_linux(frame, PuntReason::too_big);
        }
        return true;
    });
}

void rewrite(Burst& burst, const LinkStates& links) {
    for (const Frame frame : burst.frames) {
        const MacAddress source = links[frame.next_hop.port()].mac.load(std::memory_order_relaxed);
        frame.next_hop.mac().store(frame.data);
        source.store(frame.data + MacAddress::size);
        frame.ip().decrement_ttl();
    }
}

}  // namespace hoplax
