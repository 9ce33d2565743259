#include "dataplane/forward/hop_counts.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {

void rewrite(Burst& burst, const Interfaces& interfaces) {
    const HopCounts hop_counts(burst);
    for (const auto [out, packets] : burst.groups) {
        const MacAddress source = interfaces[out].mac.load(std::memory_order_relaxed);
        for (const std::size_t i : packets) {
            const Frame frame = burst.frame(i);
            frame.ethernet().set_addresses(burst.next_hop[i].mac(), source);
            frame.ip().decrement_ttl(hop_counts.lower(i, frame.ip()));
        }
    }
}

}  // namespace hoplax::step
