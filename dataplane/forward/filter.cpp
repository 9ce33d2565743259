#include <emmintrin.h>

#include "dataplane/forward/match.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// The compiled filters know only IP. All else is on its way to Linux, which costs far more.
void match_other_frames(Burst& burst, PacketSet frames) {
    for (const std::size_t i : frames) {
        burst.rule[i] =
            burst.ingress_of(i).policy->rules.filters.ipv4->interpret_all(burst.frame(i).bytes());
        burst.matching.add_if(burst.rule[i] != rules::no_rule, i);
    }
}

/// Those whose rule is before `end`, as far as they have one.
PacketSet with_rule_before(const Burst& burst, std::size_t end) {
    using Eight = std::int16_t __attribute__((vector_size(16)));
    const auto before = [&](std::size_t i) {
        return reinterpret_cast<__m128i>(load<Eight>(&burst.rule[i]) <
                                         static_cast<std::int16_t>(end));
    };
    std::uint64_t bits = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < burst_size; i += 16) {
        const __m128i bytes = _mm_packs_epi16(before(i), before(i + 8));
        bits |= static_cast<std::uint64_t>(_mm_movemask_epi8(bytes)) << i;
    }
    return burst.matching & PacketSet(bits);
}

}  // namespace

[[gnu::noinline]] void filter(Burst& burst) {
    PacketSet guarded;
    std::size_t most_drops = 0;
    for (const Burst::Ingress& in : burst.ingresses) {
        if (in.policy != nullptr && in.policy->rules.drops != 0) {
            guarded = guarded | in.packets;
            most_drops = std::max(most_drops, in.policy->rules.drops);
        }
    }
    if (guarded.empty()) {
        return;
    }
    const PacketSet ip = burst.ipv4 | burst.ipv6;
    match(burst, guarded & ip);
    match_other_frames(burst, (guarded & burst.punted) - ip);
    for (const std::size_t i : with_rule_before(burst, most_drops)) {
        if (IngressPolicy& policy = *burst.ingress_of(i).policy;
            burst.rule[i] < policy.rules.drops) {
            RuleCounts<Counter>& counts = policy.counters(burst.thread)[burst.rule[i]];
            counts.packets += 1;
            counts.bytes += burst.packet(i).length;
            burst.drop(i, DropReason::filtered);
        }
    }
    for (const std::size_t i : (guarded & burst.fragments) - burst.dropped) {
        if (burst.ip(i).hides_headers()) {
            burst.drop(i, DropReason::filtered);
        }
    }
}

}  // namespace hoplax::step
