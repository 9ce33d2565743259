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

void clamp_laxities(Burst& burst, const Burst::Inlet& in, std::chrono::nanoseconds least) {
    // Beyond 9.1 hours a deadline reads as long past, and at the next router it may do so sooner.
    constexpr ShortNtp::Duration most = std::chrono::hours(8);
    const PacketSet marked = burst.with_option & in.packets;
    clamp_laxities(burst, marked - burst.with_budget, burst.now.short_ntp().bits(),
                   std::chrono::ceil<ShortNtp::Duration>(least).count(), most.count());
    clamp_laxities(burst, marked & burst.with_budget, 0,
                   saturated_budget(std::chrono::ceil<std::chrono::microseconds>(least)).count(),
                   Budget::max().count());
    (*in.counters)[Tally::policed_laxity] += (burst.moved & in.packets).size();
}

}  // namespace

void police(Burst& burst, const Burst::Inlet& in) {
    if (const bool enters = Burst::plain_label(in).is_entering;
        enters != burst.plain_label().is_entering) {
        for (const std::size_t i : in.packets) {
            burst.label[i].is_entering = enters;
        }
    }
    Edge* edge = in.interface->edge.get();
    if (edge == nullptr) {
        return;
    }
    Counters& counters = *in.counters;
    if (!edge->policing.trust) {
        counters[Tally::policed_untrusted] += burst.take_options_off(in, burst.with_option);
        return;
    }
    const PacketSet excess = edge->policer.excess_among(
        burst.with_option & in.packets, [&](std::size_t i) { return burst.label[i].length; },
        burst.now.ticks);
    counters[Tally::policed_rate] += burst.take_options_off(in, excess);
    if (const auto least = edge->policing.min_laxity) {
        clamp_laxities(burst, in, *least);
    }
}

}  // namespace hoplax::step
