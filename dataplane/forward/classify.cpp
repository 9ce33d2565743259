#include "dataplane/forward/classify.hpp"

#include "dataplane/forward/steps.hpp"

namespace hoplax::step {

[[gnu::noinline]] void classify(Burst& burst, ForwardingTables& tables) {
    const PacketSet leaving = burst.forwarding | burst.branching | burst.through_linux;
    Granted granted;
    if (const PacketSet packets = leaving & burst.of_streams; !packets.empty()) {
        apply_streams(burst, packets, granted);
    }
    if (const PacketSet packets = leaving - burst.with_option - burst.of_streams;
        !packets.empty()) {
        apply_rules(burst, packets, tables, granted);
    }
    follow_fragmented_flows(burst, granted.all | (leaving & burst.with_option), tables);
    if (granted.all.empty()) {
        return;
    }
    mark_whole_flows_only(burst, tables, granted);
    for (const Burst::Ingress& in : burst.ingresses) {
        const PacketSet by_rules = in.packets - burst.of_streams;
        (*in.counters)[Stat::classified] += (granted.all & by_rules).size();
        (*in.counters)[Stat::marked] += (granted.marking & by_rules).size();
        (*in.counters)[Stat::stream_marked] += ((granted.marking & in.packets) - by_rules).size();
    }
}

}  // namespace hoplax::step
