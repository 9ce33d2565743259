#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// In the unit of the packets' times, which count from `origin`.
void clamp_laxities(Burst& burst, PacketSet packets, std::uint32_t origin, std::int64_t least,
                    std::int64_t most) {
    for (const std::size_t i : packets) {
        const std::int64_t laxity = static_cast<std::int32_t>(burst.time[i] - origin);
        if (laxity < least || laxity > most) {
            burst.stated_time[i] = burst.time[i];
            burst.time[i] = origin + static_cast<std::uint32_t>(std::clamp(laxity, least, most));
            const Frame frame = burst.frame(i);
            frame.set_time(burst.option_at[i], frame.family(), burst.time[i]);
            burst.moved.add(i);
        }
    }
}

void clamp_laxities(Burst& burst, const Burst::Ingress& in, std::chrono::nanoseconds least) {
    // Beyond 9.1 hours a deadline reads as long past, and at the next router it may do so sooner.
    constexpr ShortNtp::Duration most = std::chrono::hours(8);
    const PacketSet marked = burst.with_option & in.packets;
    clamp_laxities(burst, marked - burst.with_budget, burst.now.short_ntp().bits(),
                   std::chrono::ceil<ShortNtp::Duration>(least).count(), most.count());
    clamp_laxities(burst, marked & burst.with_budget, 0,
                   saturated_budget(std::chrono::ceil<std::chrono::microseconds>(least)).count(),
                   Budget::max().count());
    (*in.counters)[Stat::policed_laxity] += (burst.moved & in.packets).size();
}

}  // namespace

void police(Burst& burst, const Burst::Ingress& in) {
    if (const bool enters = Burst::plain_metadata(in).is_entering;
        enters != burst.plain_metadata().is_entering) {
        for (const std::size_t i : in.packets) {
            burst.metadata[i].is_entering = enters;
        }
    }
    IngressPolicy* policy = in.interface->ingress_policy.get();
    if (policy == nullptr) {
        return;
    }
    Counters& counters = *in.counters;
    if (!policy->policing.trust) {
        counters[Stat::policed_untrusted] += burst.take_options_off(in, burst.with_option);
        return;
    }
    const PacketSet excess = policy->policer.excess_among(
        burst.with_option & in.packets, [&](std::size_t i) { return burst.metadata[i].length; },
        burst.now.ticks);
    counters[Stat::policed_rate] += burst.take_options_off(in, excess);
    if (const auto least = policy->policing.min_laxity) {
        clamp_laxities(burst, in, *least);
    }
}

}  // namespace hoplax::step
