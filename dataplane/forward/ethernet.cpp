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

bool is_for_a_service_here(const Contents& contents, const ForwardingTables& tables) {
    const bool is_passing = contents.is_ipv6() && !contents.ipv6_destination().is_multicast() &&
                            !tables.is_own(contents.ipv6_destination());
    return !is_passing && control_traffic::is_for_a_service(contents);
}

[[gnu::noinline]] void read_other_type(Burst& burst, std::size_t i,
                                       const ForwardingTables& tables) {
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
    if (control_traffic::finds_neighbours(contents)) {
        burst.punt(i, PuntReason::arp);
    } else if (contents.type != ETHERTYPE_IP) {
        burst.punt(i, is_for_a_service_here(contents, tables) ? PuntReason::control
                                                              : PuntReason::not_ipv4);
    }
}

}  // namespace

void ethernet(Burst& burst, const ForwardingTables& tables) {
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
        if (header.type() != ETHERTYPE_IP && burst.forwarding.has(i)) [[unlikely]] {
            read_other_type(burst, i, tables);
        }
    }
}

}  // namespace hoplax::step
