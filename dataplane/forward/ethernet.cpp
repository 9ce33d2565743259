#include <algorithm>

#include "dataplane/forward/steps.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax::step {
namespace {

[[gnu::noinline]] void read_other_destination(Burst& burst, std::size_t i, MacAddress destination) {
    const std::vector<MacAddress>* others = burst.in->virtual_macs.get();
    if (destination.is_group()) {
        burst.link_multicast.add(i);
    } else if (others == nullptr || std::ranges::find(*others, destination) == others->end()) {
        burst.drop(i, DropReason::other_host);
    }
}

[[gnu::noinline]] void read_other_type(Burst& burst, std::size_t i) {
    Frame frame = burst.frame(i);
    const std::optional<VlanTags> tags = frame.take_tags_off();
    if (!tags) {
        burst.drop(i, DropReason::too_many_tags);
        return;
    }
    burst.data[i] = frame.data;
    burst.frame_size[i] = frame.size();
    burst.tags[i] = *tags;
    burst.tagged.add_if(!tags->empty(), i);
    const Contents contents(frame.bytes());
    if (contents.type == ETHERTYPE_IPV6) {
        burst.ipv6.add(i);
    } else if (contents.type == ETHERTYPE_ARP) {
        burst.punt(i, PuntReason::arp);
    } else if (contents.type != ETHERTYPE_IP) {
        burst.punt(i, control_traffic::is_for_a_service(contents) ? PuntReason::control
                                                                  : PuntReason::not_ipv4);
    }
}

}  // namespace

void ethernet(Burst& burst) {
    PacketSet ipv6;
    PacketSet others;
    const MacAddress own = burst.in->mac.load(std::memory_order_relaxed);
    for (const std::size_t i : burst.forwarding) {
        if (burst.frame_size[i] < EthernetHeader::size) [[unlikely]] {
            burst.drop(i, DropReason::truncated);
            continue;
        }
        const EthernetHeader header(burst.data[i]);
        if (header.destination() != own) [[unlikely]] {
            read_other_destination(burst, i, header.destination());
        }
        if (header.type() != ETHERTYPE_IP) {
            header.type() == ETHERTYPE_IPV6 ? ipv6.add(i) : others.add(i);
        }
    }
    burst.ipv6 = ipv6 & burst.forwarding;
    for (const std::size_t i : others& burst.forwarding) {
        read_other_type(burst, i);
    }
}

}  // namespace hoplax::step
