#include "dataplane/forward/parse.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// Beyond 9.1 hours a deadline reads as long past, and at the next router it may do so sooner.
constexpr ShortNtp::Duration most_laxity = std::chrono::hours(8);

/// In the option's own unit. Returns whether that moved it.
bool clamp_laxity(Packet& packet, std::chrono::nanoseconds least, Instant now) {
    const bool is_budget = packet.actions.has(Action::spend_budget);
    const std::uint32_t origin = is_budget ? 0 : now.short_ntp().bits();
    const std::int64_t laxity = static_cast<std::int32_t>(packet.time - origin);
    const std::int64_t allowed =
        is_budget
            ? std::max<std::int64_t>(
                  laxity,
                  saturated_budget(std::chrono::ceil<std::chrono::microseconds>(least)).count())
            : std::clamp<std::int64_t>(laxity, std::chrono::ceil<ShortNtp::Duration>(least).count(),
                                       most_laxity.count());
    packet.time = origin + static_cast<std::uint32_t>(allowed);
    packet.deadline = due_by(packet.time, is_budget, now);
    return allowed != laxity;
}

void clamp(Burst& burst, const Burst::Ingress& in, PacketSet packets) {
    const Policing& policing = in.policy->policing;
    for (const std::size_t i : packets) {
        Packet& packet = burst.packet(i);
        if (policing.min_laxity && clamp_laxity(packet, *policing.min_laxity, burst.now)) {
            packet.actions |= Action::write_option;
            (*in.counters)[Stat::policed_laxity] += 1;
        }
        if (packet.hops > policing.hop_limit()) {
            packet.hops = static_cast<std::int8_t>(policing.hop_limit());
            packet.actions |= Action::write_option;
            (*in.counters)[Stat::policed_hops] += 1;
        }
    }
}

void police_options(Burst& burst, const Burst::Ingress& in, PacketSet packets) {
    const Policing& policing = in.policy->policing;
    // A little narrower than the limits, which `clamp` then applies exactly.
    constexpr sched::Ticks step = 1 << 16;
    const sched::Ticks least =
        router_tick_rate.ticks(policing.min_laxity.value_or(std::chrono::nanoseconds()));
    const auto earliest =
        static_cast<std::uint64_t>(policing.min_laxity ? burst.now.ticks + least + step : 0);
    const std::uint64_t span =
        policing.min_laxity ? (most_laxity.count() - 2) * step - least : ~0ULL;
    const int most_hops = policing.hop_limit();
    PacketSet suspects;
    std::size_t bytes = 0;
    for (const std::size_t i : packets) {
        const Packet& packet = burst.packet(i);
        bytes += packet.length;
        if (packet.deadline - earliest > span || packet.hops > most_hops) [[unlikely]] {
            suspects.add(i);
        }
    }
    const PacketSet excess = in.policy->policer.excess_among(
        packets, bytes, [&](std::size_t i) { return burst.packet(i).length; }, burst.now.ticks);
    if (!excess.empty()) {
        (*in.counters)[Stat::policed_rate] += burst.make_plain(excess);
    }
    clamp(burst, in, suspects - excess);
}

}  // namespace

[[gnu::noinline]] void police(Burst& burst) {
    for (const Burst::Ingress& in : burst.ingresses) {
        const PacketSet packets = burst.with_option & in.packets;
        if (in.policy == nullptr || packets.empty() || !in.policy->policing.is_on()) {
            continue;
        }
        if (in.policy->policing.trust) {
            police_options(burst, in, packets);
        } else {
            (*in.counters)[Stat::policed_untrusted] += burst.make_plain(packets);
        }
    }
}

}  // namespace hoplax::step
