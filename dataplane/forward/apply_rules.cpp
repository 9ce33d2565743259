#include "dataplane/forward/match.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

bool can_mark(Burst& burst, std::size_t i, const MarkAction& action) {
    const std::size_t length = burst.label[i].length;
    Counters& counters = *burst.counters;
    if (burst.frame(i).ip().is_fragment()) [[unlikely]] {
        // Only the first has the ports, and only the last has room. Marked alone, it gains nothing.
        counters[Tally::unmarked_fragment] += 1;
    } else if (length > action.max_size) [[unlikely]] {
        counters[Tally::unmarked_max_size] += 1;
    } else if (length + Option::size > burst.mtu[i]) [[unlikely]] {
        counters[Tally::unmarked_mtu] += 1;
    } else if (!burst.frame(i).has_room_for_option()) [[unlikely]] {
        counters[Tally::unmarked_full_header] += 1;
    } else {
        return true;
    }
    return false;
}

void mark(Burst& burst, std::size_t i, const MarkAction& action, ShortNtp now, HopTable& hops) {
    // The count includes this router, which is about to lower it.
    const Hops count =
        action.hops ? *action.hops : Hops(hops.routers_to(Ipv4Address(burst.destination[i])) + 1);
    const Option option{action.flags, count, now + action.deadline, action.budget};
    Frame frame = burst.frame(i);
    burst.note_option(i, frame.add_option(option), option);
    burst.data[i] = frame.data;
    burst.label[i].length += Option::size;
}

}  // namespace

void apply_rules(Burst& burst, ForwardingTables& tables) {
    Edge* edge = burst.in->edge.get();
    const PacketSet plain = (burst.forwarding | burst.through_linux) - burst.with_option;
    if (edge == nullptr || edge->mark_filters == nullptr || plain.empty()) {
        return;
    }
    const Matches matches(burst, plain, *edge->mark_filters);
    const MarkAction* actions = edge->marks.data();
    PacketSet chosen = matches.packets;
    for (const std::size_t i : matches.packets) {
        if (!can_mark(burst, i, actions[matches.rule[i]])) {
            chosen.remove(i);
        }
    }
    const PacketSet excess = edge->policer.excess_among(
        chosen,
        [&](std::size_t i) { return burst.label[i].length + static_cast<int>(Option::size); },
        burst.now.ticks);
    const ShortNtp now = burst.now.short_ntp();
    for (const std::size_t i : chosen - excess) {
        mark(burst, i, actions[matches.rule[i]], now, tables.hops);
    }
    (*burst.counters)[Tally::unmarked_rate] += excess.size();
    (*burst.counters)[Tally::marked] += (chosen - excess).size();
}

}  // namespace hoplax::step
