#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// Linux may join a datagram's fragments, and then gives each new one the options of the first.
/// One small marked fragment would bring 64 kB past `police_rate`.
void police_fragments(Burst& burst, const Burst::Ingress& in) {
    const IngressPolicy* policy = in.interface->ingress_policy.get();
    if (policy == nullptr || !policy->policing.rate) {
        return;
    }
    PacketSet fragments;
    for (const std::size_t i : (burst.punted & burst.with_option)) {
        fragments.add_if(burst.frame(i).ip().transport().is_fragment, i);
    }
    (*in.counters)[Stat::policed_rate] += burst.take_options_off(in, fragments);
}

}  // namespace

void to_linux(Burst& burst, const Burst::Ingress& in) {
    police_fragments(burst, in);
    for (const std::size_t i : (burst.punted & burst.branching & in.packets)) {
        const IpHeader ip = burst.frame(i).ip();
        ip.set_ttl(1);  // so that Linux counts and delivers it, and does not forward it again
        ip.compute_checksum();
    }
    for (const std::size_t i : (burst.through_linux & burst.with_option)) {
        if (burst.punt_reason[i] == PuntReason::detour) {
            burst.punt_reason[i] = PuntReason::detour_deadline;
        }
    }
    for (const std::size_t i : (burst.punted & burst.tagged & in.packets)) {
        Frame frame = burst.frame(i);
        frame.put_tags_back(burst.tags[i]);
        burst.data[i] = frame.data;
    }
}

}  // namespace hoplax::step
