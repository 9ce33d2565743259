#include "dataplane/forward/hop_counts.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {

void rewrite(Burst& burst, const Interfaces& interfaces) {
    const HopCounts hop_counts(burst);
    for (const std::size_t i : burst.branching) {  // each copy gets its own MACs
        const Frame frame = burst.frame(i);
        const std::uint16_t fall = hop_counts.lower(i, frame);
        burst.ipv6.has(i) ? frame.ipv6().set_hop_limit(frame.ipv6().hop_limit() - 1)
                          : frame.ipv4().decrement_ttl(fall);
    }
    for (const auto [out, packets] : burst.groups) {
        const MacAddress source = interfaces[out].mac.load(std::memory_order_relaxed);
        for (const std::size_t i : packets - burst.ipv6) {
            const Frame frame = burst.frame(i);
            frame.ethernet().set_addresses(burst.next_hop[i].mac(), source);
            frame.ipv4().decrement_ttl(hop_counts.lower(i, frame));
        }
        for (const std::size_t i : (packets & burst.ipv6)) {
            const Frame frame = burst.frame(i);
            frame.ethernet().set_addresses(burst.next_hop[i].mac(), source);
            frame.ipv6().set_hop_limit(frame.ipv6().hop_limit() - 1);
            hop_counts.lower(i, frame);
        }
    }
}

}  // namespace hoplax::step
