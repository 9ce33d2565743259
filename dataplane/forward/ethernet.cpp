#include <net/ethernet.h>

#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {

void ethernet(Burst& burst) {
    const MacAddress own = burst.in->mac.load(std::memory_order_relaxed);
    for (const std::size_t i : burst.forwarding) {
        if (burst.frame_size[i] < EthernetHeader::size) [[unlikely]] {
            burst.drop(i, DropReason::truncated);
            continue;
        }
        const EthernetHeader header(burst.data[i]);
        if (header.destination() != own) [[unlikely]] {
            if (!header.destination().is_group()) {
                burst.drop(i, DropReason::other_host);
                continue;
            }
            burst.link_multicast.add(i);
        }
        if (header.type() != ETHERTYPE_IP) [[unlikely]] {
            burst.punt(i, header.type() == ETHERTYPE_ARP
                              ? PuntReason::arp
                              : unless_control(burst.frame(i).bytes(), PuntReason::not_ipv4));
        }
    }
}

}  // namespace hoplax::step
