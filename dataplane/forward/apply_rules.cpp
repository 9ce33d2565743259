#include "dataplane/forward/mark.hpp"
#include "dataplane/forward/match.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

template <Family family>
Option option_by(const MarkAction& action, Frame frame, ShortNtp now, HopTable& hops) {
    // The count includes this router, which is about to lower it.
    const Hops count =
        action.hops
            ? *action.hops
            : Hops(hops.routers_to(IpHeader(family, frame.ipv4().data()).destination()) + 1);
    return {action.flags, count, now + action.deadline, action.budget};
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
        if (!can_mark<family>(burst, i, actions[matches.rule[i]].max_size, counters)) {
            chosen.remove(i);
        }
    }
    const PacketSet excess = edge.policer.excess_among(
        chosen,
        [&](std::size_t i) {
            return burst.label[i].length + static_cast<int>(option_growth(family));
        },
        burst.now.ticks);
    const ShortNtp now = burst.now.short_ntp();
    for (const std::size_t i : chosen - excess) {
        mark<family>(burst, i,
                     option_by<family>(actions[matches.rule[i]], burst.frame(i), now, tables.hops),
                     tables.ipv6_option);
    }
    counters[Tally::unmarked_rate] += excess.size();
    counters[Tally::marked] += (chosen - excess).size();
}

}  // namespace

void apply_rules(Burst& burst, const Burst::Inlet& in, ForwardingTables& tables) {
    if (Edge* edge = in.interface->edge.get()) {
        const PacketSet plain =
            ((burst.forwarding | burst.branching | burst.through_linux) & in.packets) -
            burst.with_option - burst.of_streams;
        apply_to<Family::ipv4>(burst, plain & burst.ipv4, *edge, *in.counters, tables);
        apply_to<Family::ipv6>(burst, plain & burst.ipv6, *edge, *in.counters, tables);
    }
}

}  // namespace hoplax::step
