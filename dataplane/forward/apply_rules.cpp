#include "dataplane/forward/match.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

template <Family family>
bool can_mark(const Burst& burst, std::size_t i, const MarkAction& action, Counters& counters) {
    const std::size_t length = burst.label[i].length;
    if (family == Family::ipv4 ? burst.frame(i).ipv4().is_fragment()
                               : burst.frame(i).ipv6().chain().is_fragment) [[unlikely]] {
        // Only the first has the ports, and only the last has room. Marked alone, it gains nothing.
        counters[Tally::unmarked_fragment] += 1;
    } else if (length > action.max_size) [[unlikely]] {
        counters[Tally::unmarked_max_size] += 1;
    } else if (length + Frame::option_growth(family) > burst.mtu[i]) [[unlikely]] {
        counters[Tally::unmarked_mtu] += 1;
    } else if (!burst.frame(i).has_room_for_option(family)) [[unlikely]] {
        counters[Tally::unmarked_full_header] += 1;
    } else {
        return true;
    }
    return false;
}

template <Family family>
void mark(Burst& burst, std::size_t i, const MarkAction& action, ShortNtp now,
          ForwardingTables& tables) {
    Frame frame = burst.frame(i);
    // The count includes this router, which is about to lower it.
    const Hops count =
        action.hops
            ? *action.hops
            : Hops(tables.hops.routers_to(IpHeader(family, frame.ipv4().data()).destination()) + 1);
    const Option option{action.flags, count, now + action.deadline, action.budget};
    burst.note_option(i, frame.add_option(option, family, tables.ipv6_option), option);
    burst.label[i].length += burst.data[i] - frame.data;
    burst.data[i] = frame.data;
}

template <Family family>
void apply_to(Burst& burst, PacketSet plain, Edge& edge, Counters& counters,
              ForwardingTables& tables) {
    const Edge::Rules& its = edge.rules[family];
    if (its.to_mark == nullptr || plain.empty()) {
        return;
    }
    const Matches matches(burst, plain, *its.to_mark);
    const MarkAction* actions = its.marks.data();
    PacketSet chosen = matches.packets;
    for (const std::size_t i : matches.packets) {
        if (!can_mark<family>(burst, i, actions[matches.rule[i]], counters)) {
            chosen.remove(i);
        }
    }
    const PacketSet excess = edge.policer.excess_among(
        chosen,
        [&](std::size_t i) {
            return burst.label[i].length + static_cast<int>(Frame::option_growth(family));
        },
        burst.now.ticks);
    const ShortNtp now = burst.now.short_ntp();
    for (const std::size_t i : chosen - excess) {
        mark<family>(burst, i, actions[matches.rule[i]], now, tables);
    }
    counters[Tally::unmarked_rate] += excess.size();
    counters[Tally::marked] += (chosen - excess).size();
}

}  // namespace

void apply_rules(Burst& burst, const Burst::Inlet& in, ForwardingTables& tables) {
    if (Edge* edge = in.interface->edge.get()) {
        const PacketSet plain =
            ((burst.forwarding | burst.branching | burst.through_linux) & in.packets) -
            burst.with_option;
        apply_to<Family::ipv4>(burst, plain & burst.ipv4, *edge, *in.counters, tables);
        apply_to<Family::ipv6>(burst, plain & burst.ipv6, *edge, *in.counters, tables);
    }
}

}  // namespace hoplax::step
