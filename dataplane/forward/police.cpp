#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

void take_options_off(Burst& burst, PacketSet packets, Tally tally) {
    const sched::Label plain = burst.plain_label();
    for (const std::size_t i : packets) {
        Frame frame = burst.frame(i);
        frame.remove_options(burst.option_at[i]);
        burst.data[i] = frame.data;
        burst.note_length(i, frame.size() - EthernetHeader::size, plain);
    }
    burst.with_option = burst.with_option - packets;
    (*burst.counters)[tally] += packets.size();
}

void hold_laxities(Burst& burst, PacketSet packets, std::chrono::nanoseconds min_laxity) {
    // Beyond 9.1 hours a deadline reads as long past, and at the next router it may do so sooner.
    constexpr ShortNtp::Duration most = std::chrono::hours(8);
    const auto least = std::chrono::ceil<ShortNtp::Duration>(min_laxity);
    const ShortNtp now = burst.now.short_ntp();
    std::size_t moved = 0;
    for (const std::size_t i : packets) {
        if (const auto laxity = burst.deadline[i] - now; laxity < least || laxity > most) {
            burst.deadline[i] = now + std::clamp(laxity, least, most);
            header_option::set_deadline(burst.frame(i).ip(), burst.option_at[i], burst.deadline[i]);
            ++moved;
        }
    }
    (*burst.counters)[Tally::policed_laxity] += moved;
}

}  // namespace

void police(Burst& burst) {
    Edge* edge = burst.in->edge.get();
    if (edge == nullptr) {
        return;
    }
    const PacketSet marked = burst.with_option - burst.dropped;
    if (!edge->policing.trust) {
        take_options_off(burst, marked, Tally::policed_untrusted);
        return;
    }
    const PacketSet excess = edge->policer.excess_among(
        marked, [&](std::size_t i) { return burst.label[i].length; }, burst.now.ticks);
    take_options_off(burst, excess, Tally::policed_rate);
    if (const auto least = edge->policing.min_laxity) {
        hold_laxities(burst, marked - excess, *least);
    }
}

}  // namespace hoplax::step
