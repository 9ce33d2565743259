#include "dataplane/forward/mark.hpp"
#include "dataplane/forward/match.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

template <Family family>
Hops hops_by(const MarkAction& action, Frame frame, HopTable& hops) {
    // The count includes this router, which is about to lower it.
    return action.hops
               ? *action.hops
               : Hops(hops.routers_to(IpHeader(family, frame.ipv4().data()).destination()) + 1);
}

template <Family family>
void apply_to(Burst& burst, const Burst::Ingress& in, PacketSet plain, IngressPolicy& policy,
              ForwardingTables& tables) {
    Counters& counters = *in.counters;
    const IngressPolicy::Rules& its = policy.rules[family];
    if (its.to_mark == nullptr || plain.empty()) {
        return;
    }
    const Matches matches(burst, plain, *its.to_mark);
    if (matches.packets.empty()) {
        return;
    }
    const MarkAction* actions = its.marks.data();
    PacketSet chosen = matches.packets;
    for (const std::size_t i : matches.packets) {
        // A packet of either family grows to no more than `max_size` and IPv4's option.
        const std::size_t max_size =
            actions[matches.rule[i]].max_size + option_growth(Family::ipv4) - option_growth(family);
        if (!can_mark<family>(burst, i, max_size, counters)) {
            chosen.remove(i);
        }
    }
    const PacketSet excess = policy.policer.excess_among(
        chosen,
        [&](std::size_t i) {
            return burst.metadata[i].length + static_cast<int>(option_growth(family));
        },
        burst.now.ticks);
    Marks marks;
    for (const std::size_t i : chosen - excess) {
        const MarkAction& action = actions[matches.rule[i]];
        marks.set(i, Option::type_for(action.budget.has_value()), action.flags,
                  hops_by<family>(action, burst.frame(i), tables.hops),
                  action.budget ? action.budget->count()
                                : static_cast<std::int32_t>(action.deadline.count()));
    }
    counters[Stat::unmarked_rate] += excess.size();
    counters[Stat::marked] += marks.apply<family>(burst, in, tables.ipv6_option);
}

}  // namespace

void apply_rules(Burst& burst, const Burst::Ingress& in, ForwardingTables& tables) {
    if (IngressPolicy* policy = in.interface->ingress_policy.get()) {
        const PacketSet plain =
            ((burst.forwarding | burst.branching | burst.through_linux) & in.packets) -
            burst.with_option - burst.of_streams;
        apply_to<Family::ipv4>(burst, in, plain & burst.ipv4, *policy, tables);
        apply_to<Family::ipv6>(burst, in, plain & burst.ipv6, *policy, tables);
    }
}

}  // namespace hoplax::step
