#include "dataplane/runtime/punt_limit.hpp"

#include <bit>

#include "dataplane/instant.hpp"

namespace hoplax {
namespace {

double packets_per_second(PuntReason kind) {
    switch (kind) {
        case PuntReason::ttl_expired:
        case PuntReason::no_route:
            return 2'000;  // all that comes of these is an ICMP error
        case PuntReason::arp:
        case PuntReason::multicast:
        case PuntReason::unresolved:
        case PuntReason::stream_setup:
            return 10'000;
        case PuntReason::detour:
        case PuntReason::detour_deadline:
            return 2'000'000;  // more than Linux can take, so it is the ring that limits these
        default:
            return 100'000;
    }
}

/// Of one source or destination. Linux can take several times as much.
double light_rate(PuntReason kind) {
    return std::min(packets_per_second(kind), 100'000.0) / 4;
}

}  // namespace

PuntLimit::PuntLimit(PuntReason kind)
    : reserve_(ring_slots(kind) / 2),
      all_(packets_per_second(kind), ring_slots(kind), router_tick_rate),
      sources_(light_rate(kind), 64),
      destinations_(light_rate(kind), 64),
      // Half, so that a flood between two leaves each of them light towards others.
      pairs_(light_rate(kind) / 2, 32) {}

unsigned PuntLimit::ring_slots(PuntReason kind) {
    return kind == PuntReason::detour || kind == PuntReason::linux_route ? 2048 : 512;
}

PuntLimit::Verdict PuntLimit::judge(Parties parties, sched::Ticks now) {
    auto& source = sources_.of(parties.source, now);
    auto& destination = destinations_.of(parties.destination, now);
    auto& pair = pairs_.of(parties.source ^ std::rotl(parties.destination, 32), now);
    if (!sources_.has_room(source, now) || !destinations_.has_room(destination, now) ||
        !pairs_.has_room(pair, now)) {
        return all_.take(now, reserve_) ? Verdict::heavy : Verdict::refused;
    }
    sources_.charge(source, now);
    destinations_.charge(destination, now);
    pairs_.charge(pair, now);
    return all_.take(now) ? Verdict::light : Verdict::refused;
}

PuntLimit::Accounts::Accounts(double per_second, int depth)
    : cost_(
          static_cast<sched::Ticks>(static_cast<double>(router_tick_rate.per_second) / per_second)),
      depth_(cost_ * depth) {}

TokenBucket<>& PuntLimit::Accounts::of(std::uint64_t party, sched::Ticks now) {
    auto& [one, other] = places_[party * 0x9e37'79b9'7f4a'7c15 >> 58];
    if (one.party == party || other.party == party) {
        return (one.party == party ? one : other).bucket;
    }
    Account& taken = one.bucket.level(now, depth_) >= other.bucket.level(now, depth_) ? one : other;
    taken = {party, {}};
    return taken.bucket;
}

}  // namespace hoplax
