#include "dataplane/forward/classify.hpp"
#include "dataplane/forward/match.hpp"

namespace hoplax::step {
namespace {

/// Only a datagram's first fragment has the ports, so the others take its rule.
[[gnu::noinline]] void match_fragments(Burst& burst, PacketSet fragments,
                                       ForwardingTables& tables) {
    for (const std::size_t i : fragments) {
        const rules::RuleIndex own = burst.matching.has(i) ? burst.rule[i] : rules::no_rule;
        if (const auto rule =
                tables.fragments.follow(burst.packet(i), burst.ip(i), own, tables.hash_seed)) {
            burst.rule[i] = *rule;
            burst.matching.remove(i);
            // The rules may have been replaced since.
            burst.matching.add_if(burst.ingress_of(i).policy->rules.marks_by(*rule), i);
        }
    }
}

/// What the grants ask for besides.
struct FollowUp {
    PacketSet without_option;
    PacketSet with_fixed_hops;
};

/// Returns the sum of their lengths.
[[gnu::noinline]] std::size_t grant_all(Burst& burst, PacketSet packets, IngressPolicy& policy,
                                        Granted& granted, FollowUp& follow_up) {
    const IngressPolicy::Grants* const grants = policy.grants();
    RuleCounts<Counter>* const counters = policy.counters(burst.thread);
    const sched::Ticks now = burst.now.ticks;
    const std::uint32_t clock = burst.now.short_ntp().bits();
    FollowUp own = follow_up;
    std::size_t bytes = 0;
    packets.for_each([&](std::size_t i) __attribute__((always_inline)) {
        Packet& packet = burst.packet(i);
        const std::size_t rule = burst.rule[i];
        const Grant& grant = grants[rule][static_cast<std::size_t>(packet.family)];
        counters[rule].packets += 1;
        counters[rule].bytes += packet.length;
        packet.rule = static_cast<rules::RuleIndex>(rule);
        packet.has_rule = true;
        grant.give_to(packet, now, clock);
        bytes += packet.length;
        if (grant.growth == 0) {
            own.without_option.add(i);
        } else {
            granted.check_length(i, packet, grant);
        }
        if (!grant.finds_hops) {
            own.with_fixed_hops.add(i);
        }
    });
    follow_up = own;
    return bytes;
}

/// In loops of their own, which are so short that many look-ups can wait for memory at once.
[[gnu::noinline]] void find_hops(Burst& burst, PacketSet packets, HopTable& hops) {
    (packets & burst.ipv4).for_each([&](std::size_t i) __attribute__((always_inline)) {
        burst.packet(i).hops = hops_from_here(hops.path_to(Ipv4Address(burst.destination[i])));
    });
    for (const std::size_t i : (packets & burst.ipv6)) {
        burst.packet(i).hops = hops_from_here(hops.path_to(burst.frame(i).ipv6().destination()));
    }
}

void take_back(Burst& burst, const Burst::Ingress& in, PacketSet excess) {
    for (const std::size_t i : excess) {
        Packet& packet = burst.packet(i);
        if (packet.actions.has(Action::add_option)) {
            withhold_option(packet);
            in.policy->counters(burst.thread)[packet.rule].unmarked += 1;
        }
        packet.clear_deadline();
    }
    (*in.counters)[Stat::unmarked_rate] += excess.size();
}

/// A packet that policing has changed is matched again, and may then meet a drop rule. That has had
/// its chance.
PacketSet without_drop_rules(const Burst& burst, PacketSet packets) {
    for (const std::size_t i : packets) {
        if (burst.rule[i] < burst.ingress_of(i).policy->rules.drops) {
            packets.remove(i);
        }
    }
    return packets;
}

}  // namespace

void apply_rules(Burst& burst, PacketSet packets, ForwardingTables& tables, Granted& granted) {
    PacketSet ruled;
    PacketSet guarded;
    for (const Burst::Ingress& in : burst.ingresses) {
        if (in.policy != nullptr && !in.policy->rules.marks.empty()) {
            ruled = ruled | in.packets;
            guarded = in.policy->rules.drops != 0 ? guarded | in.packets : guarded;
        }
    }
    packets = packets & ruled;
    if (packets.empty()) {
        return;
    }
    const PacketSet again = (packets & guarded) - burst.tried;
    match(burst, packets);
    burst.matching = (burst.matching - again) | without_drop_rules(burst, burst.matching & again);
    if (!(packets & burst.fragments).empty()) {
        match_fragments(burst, packets & burst.fragments, tables);
    }
    PacketSet matched = packets & burst.matching;
    FollowUp follow_up;
    for (const Burst::Ingress& in : burst.ingresses) {
        if (const PacketSet own = matched & in.packets; !own.empty()) {
            const PacketSet excess = in.policy->policer.excess_among(
                own, grant_all(burst, own, *in.policy, granted, follow_up),
                [&](std::size_t i) { return burst.packet(i).length; }, burst.now.ticks);
            if (!excess.empty()) [[unlikely]] {
                take_back(burst, in, excess);
                matched = matched - excess;
            }
            if (const PathTerms& terms = in.policy->path_terms; terms.is_for_any) {
                PacketSet& counted = follow_up.with_fixed_hops;
                counted = counted | pay_for_paths(burst, matched & own, counted, terms, tables);
            }
            if (!in.policy->rules.rtp_sources.empty()) {
                backdate(burst, matched & own, in, tables.hash_seed);
            }
        }
    }
    find_hops(burst, matched - follow_up.with_fixed_hops, tables.hops);
    granted.all = granted.all | matched;
    granted.marking = granted.marking | (matched - follow_up.without_option);
}

}  // namespace hoplax::step
