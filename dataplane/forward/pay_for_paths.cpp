#include <algorithm>

#include "dataplane/forward/classify.hpp"

namespace hoplax::step {
namespace {

[[gnu::always_inline]] inline void take_off(Packet& packet, HopTable::Delay delay) {
    constexpr HopTable::Delay step(1);
    packet.deadline -= delay.count() * router_tick_rate.ticks(step);
    packet.time -= delay.count() * static_cast<std::uint32_t>(step / Budget(1));
    packet.flags |= Option::path_paid;
}

/// For those whose path is too long to come off whole under every rule.
[[gnu::noinline]] void pay_by_rule(Burst& burst, PacketSet packets, const PathTerms& terms,
                                   ForwardingTables& tables) {
    for (const std::size_t i : packets) {
        const IpAddress host = burst.ip(i).destination();
        const HopTable::Delay delay = tables.hops.path_to(host).delay;
        const std::chrono::microseconds deadline = *terms.deadlines[burst.rule[i]];
        if (delay.count() == 0) {
            continue;  // it has just been forgotten
        }
        if (delay < deadline) {
            // With nothing off it is not paid for, and `link_delay` must still charge it.
            if (const HopTable::Delay most = terms.most_off(deadline); most.count() != 0) {
                take_off(burst.packet(i), std::min(delay, most));
            }
        } else {
            tables.long_paths.report({host, deadline, burst.rule[i], burst.packet(i).in});
        }
    }
}

/// As `find_hops`. Returns those that it leaves to `pay_by_rule`.
template <bool sets_hops>
[[gnu::noinline]] PacketSet pay_at_once(Burst& burst, PacketSet packets, HopTable::Delay most,
                                        HopTable& hops) {
    PacketSet others;
    const auto pay = [&](std::size_t i, HopTable::Path path) __attribute__((always_inline)) {
        Packet& packet = burst.packet(i);
        if constexpr (sets_hops) {
            packet.hops = hops_from_here(path);
        }
        if (path.delay.count() - 1 < most.count()) [[likely]] {  // an unknown one wraps
            take_off(packet, path.delay);
        } else {
            others.add_if(path.delay.count() != 0, i);
        }
    };
    (packets & burst.ipv4).for_each([&](std::size_t i) __attribute__((always_inline)) {
        pay(i, hops.path_to(Ipv4Address(burst.destination[i])));
    });
    for (const std::size_t i : (packets & burst.ipv6)) {
        pay(i, hops.path_to(burst.frame(i).ipv6().destination()));
    }
    return others;
}

}  // namespace

[[gnu::noinline]] PacketSet pay_for_paths(Burst& burst, PacketSet packets,
                                          PacketSet with_fixed_hops, const PathTerms& terms,
                                          ForwardingTables& tables) {
    for (const std::size_t i : terms.is_for_all ? PacketSet() : packets) {
        if (!terms.deadlines[burst.rule[i]]) {
            packets.remove(i);
        }
    }
    const PacketSet others =
        pay_at_once<true>(burst, packets - with_fixed_hops, terms.always_paid, tables.hops) |
        pay_at_once<false>(burst, packets & with_fixed_hops, terms.always_paid, tables.hops);
    if (!others.empty()) {
        pay_by_rule(burst, others, terms, tables);
    }
    return packets;
}

}  // namespace hoplax::step
