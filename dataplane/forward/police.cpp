#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

void hold_laxities(Burst& burst, PacketSet packets, std::chrono::nanoseconds min_laxity) {
    // Beyond 9.1 hours a deadline reads as long past, and at the next router it may do so sooner.
    constexpr ShortNtp::Duration most = std::chrono::hours(8);
    const auto least = std::chrono::ceil<ShortNtp::Duration>(min_laxity);
    const ShortNtp now = burst.now.short_ntp();
    for (const std::size_t i : packets) {
        if (const auto laxity = burst.deadline[i] - now; laxity < least || laxity > most) {
            burst.stated_deadline[i] = burst.deadline[i];
            burst.deadline[i] = now + std::clamp(laxity, least, most);
            header_option::set_deadline(burst.frame(i).ip(), burst.option_at[i], burst.deadline[i]);
            burst.moved.add(i);
        }
    }
    (*burst.counters)[Tally::policed_laxity] += burst.moved.size();
}

}  // namespace

void police(Burst& burst) {
    Edge* edge = burst.in->edge.get();
    if (edge == nullptr) {
        return;
    }
    Counters& counters = *burst.counters;
    if (!edge->policing.trust) {
        counters[Tally::policed_untrusted] += burst.take_options_off(burst.with_option);
        return;
    }
    const PacketSet excess = edge->policer.excess_among(
        burst.with_option, [&](std::size_t i) { return burst.label[i].length; }, burst.now.ticks);
    counters[Tally::policed_rate] += burst.take_options_off(excess);
    if (const auto least = edge->policing.min_laxity) {
        hold_laxities(burst, burst.with_option, *least);
    }
}

}  // namespace hoplax::step
