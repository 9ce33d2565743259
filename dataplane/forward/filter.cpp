#include "dataplane/forward/match.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {

void filter(Burst& burst, const Burst::Ingress& in) {
    const IngressPolicy* policy = in.interface->ingress_policy.get();
    if (policy == nullptr || policy->rules.ipv4.to_drop == nullptr) {
        return;
    }
    PacketSet barred = burst.hiding & (burst.ipv4 | burst.ipv6) & in.packets;
    for (const Family family : families) {
        if (const PacketSet packets = burst.of(family) & in.packets; !packets.empty()) {
            barred = barred | Matches(burst, packets, *policy->rules[family].to_drop).packets;
        }
    }
    // The compiled filters know only IP. All else is on its way to Linux, which costs far more.
    for (const std::size_t i : (burst.punted & in.packets) - burst.ipv4 - burst.ipv6) {
        barred.add_if(
            policy->rules.ipv4.to_drop->interpret_all(burst.frame(i).bytes()) != rules::no_rule, i);
    }
    for (const std::size_t i : barred) {
        burst.drop(i, DropReason::filtered);
    }
}

}  // namespace hoplax::step
